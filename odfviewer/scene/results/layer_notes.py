"""What commands, figures and the window say about the layers."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.core.space.agreement import course_warning, overlap_warning
from odfviewer.core.space.streamlines import Streamlines, placement_warning
from odfviewer.io.files.errors import Doubt
from odfviewer.io.layers.sticks import Sticks
from odfviewer.scene.cache.derived import SlowResult, derived, slow
from odfviewer.scene.layers.atlas import Atlas
from odfviewer.scene.layers.image import is_mask
from odfviewer.scene.layers.map import map_layer
from odfviewer.scene.layers.overlap import MISSES, OTHER_UNIT
from odfviewer.scene.model.anatomy import default_map, has_odfs
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.layer import ContentStatus, Layer, LayerContent
from odfviewer.scene.model.state import State
from odfviewer.scene.results.stick_frames import FrameFits, frame_fits


def misses_field(state: State, layer: Layer) -> bool:
    """Whether a layer's file lies elsewhere than the field, or at another scale."""
    return _unseen_reason(state, layer) in (MISSES, OTHER_UNIT)


def layer_problem(state: State, layer: Layer, index: int) -> str | None:
    """Why a layer shows nothing in field `index`, as a sentence without its full stop. This is quick."""
    status = state.content_status(layer)
    if status is ContentStatus.PENDING:
        return f"{layer.name} has not been read yet"
    if status is ContentStatus.MISSING:
        return str(state.contents[layer.content_key].error).removesuffix(".")
    reason = _unseen_reason(state, layer)
    return f"{layer.name} {reason}" if reason else layer.problem(state, index)


def notes_of(state: State, layer: Layer) -> tuple[str, ...]:
    """A layer's notes: sentences on what was assumed or repaired, and a `Doubt` if it shows nothing in any field."""
    problems = [layer_problem(state, layer, index) for index in range(len(state.fields))]
    doubts: tuple[str, ...] = (Doubt(f"{problems[0]}."),) if all(problems) and layer.settings.visible else ()
    if not state.has_content(layer):
        return doubts
    if not doubts and (warning := placement_warnings(state, layer)):
        doubts = tuple(map(Doubt, warning))
    notes = state.contents[layer.content_key].notes if layer.is_file else lacking_fields(state, layer)
    if frame := getattr(layer.settings, "frame", None):
        notes = (*(note for note in notes if "directions are assumed" not in note), f"It is read in the {frame} frame.")
    return (*notes, *doubts)


def _lacking(state: State, layer: Layer) -> list[int]:
    """The fields in which a layer shows nothing, if it shows in another."""
    indices = [index for index in range(len(state.fields)) if layer_problem(state, layer, index)]
    return indices if len(indices) < len(state.fields) else []


def lacking_fields(state: State, layer: Layer) -> tuple[str, ...]:
    """A sentence that names the fields which lack a map that the others show; none if there are no such."""
    if not layer.map_name or not layer.settings.visible or not (indices := _lacking(state, layer)):
        return ()
    lacking = [state.labels[index] for index in indices]
    other = substitute_map(state, layer)
    instead = f", where the map is {other.layer.name} instead" if other else ""
    return (f"There is no {layer.name} map of {' or '.join(lacking)}{instead}.",)


class SubstituteMap(NamedTuple):
    """A substitute map for the fields `indices`: the lowest `layer` of a `state` that has only those fields."""

    indices: list[int]
    state: State
    layer: Layer


def substitute_map(state: State, layer: Layer) -> SubstituteMap | None:
    """The substitute for a background map that some fields lack, as stored FODs lack the FA of a scan beside them."""
    if len(state.fields) < 2 or layer.map_name not in ("fa", "b0") or layer.settings.difference:
        return None
    shown = state.shown_layers
    if shown[:1] != (layer,) or (len(shown) == 1 and state.display.glyphs == "none"):
        return None
    indices = _lacking(state, layer)
    fields = tuple(state.fields[index] for index in indices)
    if not fields or not all(map(has_odfs, fields)):
        return None
    other = map_layer(default_map(fields[0])).with_settings(
        opacity=layer.settings.opacity, smooth=layer.settings.smooth
    )
    return SubstituteMap(
        indices, state.replace(fields=fields, active=0, reference=0, layers=(other, *shown[1:])), other
    )


class _Placement(NamedTuple):
    """How a layer's file agrees with the field."""

    warning: str | None = None
    frames: FrameFits | None = None  # of sticks, whose warning depends on the frame that is chosen


def _placement_of(state: State, layer: Layer) -> SlowResult[_Placement] | None:
    is_checked = layer.draws_lines or layer.marks_voxels
    if not is_checked or state.content_status(layer) is not ContentStatus.READ:
        return None
    return _placement(state.contents[layer.content_key], state.fields[0])


def _known_placement(state: State, layer: Layer) -> _Placement:
    result = _placement_of(state, layer)
    return (result.if_ready() if result else None) or _Placement()


def placement_warnings(state: State, layer: Layer) -> tuple[str, ...]:
    """A warning if a layer overlaps the field poorly or does not follow its ODFs; none if it is not checked yet."""
    warning, frames = _known_placement(state, layer)
    return tuple(filter(None, [frames.warning(layer.settings.frame) if frames else warning]))


def better_frame(state: State, layer: Layer) -> str | None:
    """The frame in which a layer's sticks follow the ODFs, if the present one is clearly worse."""
    frames = _known_placement(state, layer).frames
    return frames.better_frame(layer.settings.frame) if frames else None


def check_placement(state: State, progress: Progress) -> None:
    """Check each layer against the field, so that the notes have the `placement_warnings`."""
    for layer in state.layers:
        if result := _placement_of(state, layer):
            result.get(progress)


@slow("Checking the layers", 2)
def _placement(content: LayerContent, opened: OpenField, progress: Progress) -> _Placement:
    if not has_odfs(opened) or opened.spec.is_sample:
        return _Placement()
    data, field = content.data, opened.field
    if isinstance(data, Sticks):
        return _Placement(frames=frame_fits(data, field))
    if isinstance(data, Streamlines):
        if not len(data):
            return _Placement()
        return _Placement(placement_warning(data, field.mask, field.affine) or course_warning(data, field))
    if isinstance(data, Atlas) or is_mask(data):
        return _Placement(overlap_warning(data.values, data.affine, field))
    return _Placement()


def layer_notes(state: State) -> dict[str, tuple[str, ...]]:
    """`notes_of` each layer, by its name. Layers with none are left out."""
    return {layer.name: notes for layer in state.layers if (notes := notes_of(state, layer))}


def assumptions(notes: Iterable[str]) -> str:
    """The sentences of `notes` that say what was assumed, without the advice that follows them."""
    every = (sentence for note in notes for sentence in re.split(r"(?<=\.) (?=[A-Z])", note))
    return " ".join(sentence for sentence in every if "assum" in sentence.lower())


def layer_assumptions(state: State) -> list[str]:
    """What was assumed about each layer on show, after its name."""
    return [f"{layer.name}: {words}" for layer in state.shown_layers if (words := assumptions(notes_of(state, layer)))]


def _unseen_reason(state: State, layer: Layer) -> str | None:
    if state.content_status(layer) is not ContentStatus.READ:
        return None
    return _why_unseen(state.contents[layer.content_key], type(layer), state.grid)


@derived(2)
def _why_unseen(content: LayerContent, kind: type[Layer], grid: OdfField) -> str | None:
    return kind.why_unseen(content, grid)
