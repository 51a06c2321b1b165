"""Which layers are profiled as bundles, and what is measured along them."""

from __future__ import annotations

from odfviewer.io.images import Volume
from odfviewer.measures.profiles.own_lobe import LOBE_MEASURES
from odfviewer.measures.profiles.profile import profile_measure
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import ColorScale, measure_scale, scale_top, why_missing

IMAGE = "image"  # in place of a measure's name


def bundle_layers(state: State) -> list[Layer]:
    """The layers whose `profile` is switched on. A hidden one keeps its curve."""
    return [layer for layer in state.layers if layer.has_streamlines and layer.settings.profile]


def image_layers(state: State) -> list[Layer]:
    """The open images, hidden or not, from the top down."""
    return [layer for layer in state.layers[::-1] if layer.is_image and layer.has_volume and state.has_content(layer)]


def profiled_image(state: State) -> Layer | None:
    """The image whose profile is asked for; None if a measure is, or there is no such image."""
    if state.display.profile_measure != IMAGE:
        return None
    wanted = state.display.profile_image
    return next((layer for layer in image_layers(state) if wanted in (None, layer.name)), None)


def profiled_name(state: State) -> str:
    """The name of the measure along the bundles, or `IMAGE`."""
    has_fa = any(not why_missing(state, "fa", index) for index in range(len(state.fields)))
    return state.display.profile_measure or ("fa" if has_fa else "gfa")


def why_no_profile(state: State, index: int) -> str | None:
    """Why field `index` has nothing to measure along a bundle, as a sentence without its full stop."""
    name = profiled_name(state)
    if name != IMAGE:
        return why_missing(state, "gfa" if name in LOBE_MEASURES else name, index)
    wanted = state.display.profile_image
    return None if profiled_image(state) else f"No image{f' named {wanted}' if wanted else ''} is open"


def profile_title(state: State) -> str:
    """What is measured along the bundles, with its unit."""
    if (name := profiled_name(state)) == IMAGE:
        return image.volume_title(state) if (image := profiled_image(state)) else "Image"
    measure = profile_measure(name)
    return f"{measure.label} ({measure.unit})" if measure.unit else measure.label


def profile_scale(state: State) -> ColorScale | None:
    """The colour scale of a bundle that its profile colours. It is the measure's own, so that bundles compare."""
    if why_no_profile(state, state.active):
        return None
    if image := profiled_image(state):
        low, high = _image_range(image.volume(state))
    elif (name := profiled_name(state)) in LOBE_MEASURES:
        low, high = 0, LOBE_MEASURES[name].range[1] or _lobe_top(state.fields[0], name, state.analysis)
    else:
        scale = measure_scale(state, name, False)
        low, high = scale.low, scale.high
    return ColorScale(f"{profile_title(state)}, profile", low, high, "viridis")


@derived(1)
def _image_range(image: Volume) -> tuple[float, float]:
    low = float(image.values.min())
    return low, max(float(image.values.max()), low + 1e-9)


@derived(2)
def _lobe_top(opened: OpenField, name: str, settings: AnalysisSettings) -> float:
    typical = opened.typical
    return scale_top([LOBE_MEASURES[name].function(typical.batch(settings)).ravel()]) if len(typical.voxels) else 1
