"""A sentence or two for a paper's methods section."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from odfviewer.core.basis import ShBasis
from odfviewer.core.signal import NoiseLevel
from odfviewer.core.version import __version__
from odfviewer.datasets.dwi.quality import name_volumes
from odfviewer.measures.grid import grid_for
from odfviewer.measures.noise.shell_fits import testable_shells
from odfviewer.measures.noise.support import has_test
from odfviewer.reconstruct.table import METHODS
from odfviewer.scene.layers.tracks import TrackLayer
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.field_labels import field_labels
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import assumptions
from odfviewer.scene.results.readout import voxel_text

CITATION = (
    "Sun C-y, Zhu Y-m, Chu C-y, Yang F, Liu W-y, Korenberg JR, Hsu EW (2016). Assessment of the characteristics of "
    "orientation distribution functions in HARDI using morphological metrics. PLoS ONE 11(2): e0150161. "
    "doi:10.1371/journal.pone.0150161"
)
_RECONSTRUCTED = "reconstructed "
_ASSUMABLE = {"basis": "SH basis", "frame": "frame of the directions", "tensor_order": "order of the tensor"}
_RECOVERIES = {"delaunay": "Delaunay interpolation", "cs": "compressed sensing"}


def _origin(opened: OpenField) -> str:
    used, basis = opened.dataset.used, opened.dataset.field.basis
    details = [f"SH order {basis.order}" if isinstance(basis, ShBasis) else f"{basis.size} directions"]
    if used.method is None:
        return f"read from {opened.spec.name} ({details[0]})"
    if used.shell is not None:
        details.append(f"b = {used.shell:.0f} s/mm²")
    if used.regularization is not None:
        details.append(f"regularisation {used.regularization:g}")
    if used.constraint == "mrtrix3":
        details.append("MRtrix3's constraint")
    if used.subset is not None:
        details.append(f"a subset of {used.subset} directions")
    if used.recovery is not None:
        details.append(f"signal recovery by {_RECOVERIES.get(used.recovery, used.recovery)}")
    method = METHODS[used.method]
    return f"{_RECONSTRUCTED}by {method.name} ({'; '.join(filter(None, [method.paper, ', '.join(details)]))})"


def origins_sentence(fields: Sequence[OpenField]) -> str:
    """How the ODFs were made, or from what they were read; nothing if there are none."""
    origins = list(dict.fromkeys(map(_origin, filter(has_odfs, fields))))
    if not origins:
        return ""
    if all(origin.startswith(_RECONSTRUCTED) for origin in origins):
        origins[1:] = [origin.removeprefix(_RECONSTRUCTED) for origin in origins[1:]]
    return f"ODFs were {' and '.join(filter(None, [', '.join(origins[:-1]), origins[-1]]))}."


def left_out_sentences(fields: Sequence[OpenField]) -> list[str]:
    """Which volumes of the scans took no part, if any."""

    def sentence(opened: OpenField) -> str:
        raw = opened.dataset.raw
        if not (out := sorted(set(raw.volumes.tolist()) - set(raw.used.tolist())) if raw else []):
            return ""
        names = name_volumes(out).capitalize().replace(",", ", ")
        return f"{names} of the DWI, counted from 0, {'were' if len(out) > 1 else 'was'} left out."

    return _of_each(fields, sentence)


def assumed_sentences(fields: Sequence[OpenField]) -> list[str]:
    """What was assumed in reading the fields, if anything."""

    def sentence(opened: OpenField) -> str:
        dataset = opened.dataset
        guesses = [
            f"the {words} ({getattr(dataset.used, name)})"
            for name, words in _ASSUMABLE.items()
            if dataset.origins.get(name) == "assumed" and has_odfs(opened)
        ]
        listed = f"The file does not state {' or '.join(guesses)}, which {'were' if guesses[1:] else 'was'} assumed."
        others = assumptions(note for note in dataset.notes if "frame" not in note)
        return " ".join(filter(None, [listed * bool(guesses), others]))

    return _of_each(fields, sentence)


def tested_shells_sentence(fields: Sequence[OpenField]) -> str:
    """A sentence on the shells of the test against noise, which may be more than the ODFs were made from."""
    signals = [opened.field.signal for opened in fields if opened.field.signal and has_test(opened.field)]
    shells = sorted({round(fit.b) for signal in signals for fit in testable_shells(signal.gradients)})
    if not shells:
        return ""
    used = f"The test against noise used the signal at b = {' and '.join(map(str, shells))} s/mm²."
    return " ".join([used, *_of_each(fields, _noise_sentence)])


def _noise_sentence(opened: OpenField) -> str:
    """Which σ the test used, unless that was simply each voxel's residuals."""
    level = opened.field.signal.noise if opened.field.signal else NoiseLevel()
    sigma = {
        "map": f"σ was read from a noise map (median {level.sigma:.3g})",
        "value": f"σ was given as {level.sigma:.3g}",
        "bound": f"σ was taken as {level.sigma:.3g}, a bound estimated from the scan",
    }.get(level.source)
    lead = "The scan had been denoised, and the" if level.is_denoised else "The"
    return f"{lead} noise level {sigma}; a voxel's residuals were used where they showed more." if sigma else ""


def _of_each(fields: Sequence[OpenField], sentence_of: Callable[[OpenField], str]) -> list[str]:
    """The fields' sentences: one if it holds for all, and else each after the name of its field."""
    sentences = [sentence_of(opened) for opened in fields]
    if len(set(sentences)) == 1:
        return list(filter(None, sentences[:1]))
    return [f"{label}: {sentence}" for label, sentence in zip(field_labels(fields), sentences, strict=True) if sentence]


def _test(state: State) -> str:
    """A sentence on the test against noise, with a space before it; nothing if no field has one."""
    if not any(has_test(opened.field) for opened in state.fields):
        return ""
    return (
        " A resolved crossing counted as supported where an F test of the diffusion signal, which is odfviewer's "
        f"addition to that method, rejected symmetry about a single fibre at p < {state.analysis.alpha:g}, "
        f"uncorrected. {tested_shells_sentence(state.fields)}"
    )


def _tracking(state: State) -> str:
    """A sentence on each layer of tracks on show, with a space before it."""
    text = ""
    for layer in state.shown_layers:
        if isinstance(layer, TrackLayer) and not layer.problem(state, state.active):
            from odfviewer.tracking.tracker import with_automatic_values  # numba is slow to import

            used = with_automatic_values(state.current.field, layer.settings.tracking)
            lobes, voxels = layer.lobe_numbers(state, state.active), layer.start(state).voxels
            start = f"a region of {len(voxels)} voxels"
            if lobes:
                start = "each lobe" if len(lobes) > 1 else f"lobe {lobes[0]}"
                start += f" of voxel {voxel_text(tuple(voxels[0].tolist()))}"
            text += (
                f" Up to {used.count:,} streamlines were traced from {start} by {used.algorithm} tracking of the ODFs "
                f"(step {used.step:.3g} mm, sharpest turn {used.angle:g}°, amplitude cutoff {used.cutoff:.3g}, "
                f"greatest length {used.length:.4g} mm, random seed {used.seed})."
            )
    return text


def methods_text(state: State) -> str:
    with_odfs = list(filter(has_odfs, (state.current, *state.fields)))
    if not with_odfs:
        return f"The data were displayed with odfviewer {__version__}.\n"
    analysis, basis = state.analysis, with_odfs[0].field.basis
    points = f"{len(grid_for(basis, analysis).whole)} points"
    if isinstance(basis, ShBasis):
        points += " of a sphere aligned with each ODF" if analysis.sampling == "aligned" else " of a fixed sphere"
    normalisation = "min-max normalisation" if analysis.normalize == "minmax" else "normalisation by the maximum"
    origins = " ".join([origins_sentence(state.fields), *left_out_sentences(state.fields)])
    return (
        f"{origins} Length ratio, separability and "
        f"uncertainty (Sun et al. 2016) were computed with odfviewer {__version__} on {points}, with {normalisation}, "
        f"Na = {analysis.na} and Nc = {analysis.nc}.{_test(state)}{_tracking(state)}\n\n{CITATION}\n"
    )
