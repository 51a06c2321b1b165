"""The numbers behind a map of a measure, or of a comparison with the reference field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from odfviewer.measures.analysis.prominence import prominence
from odfviewer.measures.analysis.similarity import SIMILARITIES, compare
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.measures.noise.support import has_test
from odfviewer.scene.layers.map import why_missing as why_missing
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet

# What a colour bar adds to its title, by whether the fields have a test against noise.
_WHICH_VOXELS = {
    frozenset([True]): " where supported",
    frozenset([False]): ", untested",
    frozenset([True, False]): ", supported or untested",
}


@dataclass(frozen=True)
class ColorScale:
    """How values become colours, and what the colour bar says."""

    label: str
    low: float
    high: float
    colormap: str
    categories: tuple[str, ...] = ()  # the names of the values 1, 2, 3... of a class map
    marks_unresolved: bool = False
    brightness: float = 1


@dataclass(frozen=True, eq=False)
class SliceMap:
    """A map in one slice: `values` (A·zoom, B·zoom) along its cells, NaN for none, and which are not resolved."""

    values: np.ndarray
    unresolved: np.ndarray | None = None
    zoom: int = 1
    opacity: np.ndarray | None = None  # like `values`, from 0 to 1, for a map in which some voxels recede
    why_faded: str = ""  # what to say of a voxel whose opacity is 0


def title_of(name: str) -> str:
    """A measure's label with its unit."""
    measure = ALL_MEASURES[name]
    return f"{measure.label} ({measure.unit})" if measure.unit else measure.label


def measure_values(state: State, name: str, index: int, voxels: VoxelSet, difference: bool = False) -> np.ndarray:
    """A measure (M,) of field `index` at `voxels`, as saved maps hold it; NaN where there is no ODF.

    A `difference` from the reference field is NaN wherever the measure has no value in either.
    """
    if why_missing(state, name, index):
        return np.full(len(voxels.voxels), np.nan, np.float32)
    measure = ALL_MEASURES[name]
    batch = voxels.batch(state.settings_of(index, True) if measure.needs_threshold else state.analysis)
    if name in MEASURES and not difference:
        return batch.values(name)
    counterpart = voxels.in_field(state.fields[state.reference].field)
    if name in SIMILARITIES:
        return compare(name, batch, counterpart.batch(state.analysis))
    return batch.defined_values(name) - measure.defined(measure_values(state, name, state.reference, counterpart))


def shown_values(
    state: State, name: str, index: int, voxels: VoxelSet, difference: bool
) -> tuple[np.ndarray, np.ndarray | None]:
    """A measure (M,) as pictures show it, and which of `voxels` to show in grey: not resolved, or not supported."""
    values, unresolved = _values_and_unresolved(state, name, index, voxels, difference)
    if (opacity := _opacity(state, name, index, voxels, difference)) is None:
        return values, unresolved
    return values, opacity == 0 if unresolved is None else unresolved | (opacity == 0)


def fades(state: State, name: str) -> bool:
    """Whether some voxels of this map recede, so that it needs the anatomy beneath it."""
    return name in MEASURES and MEASURES[name].fades_unsupported and not state.display.show_unsupported


def _opacity(state: State, name: str, index: int, voxels: VoxelSet, difference: bool) -> np.ndarray | None:
    """Each voxel's opacity (M,), or None if all are opaque. A difference shows where either of its sides would."""
    if not fades(state, name):
        return None
    opacity = prominence(voxels.batch(state.analysis), state.fields[index].field)
    if _is_difference(state, name, difference):
        reference = state.fields[state.reference].field
        opacity = np.maximum(opacity, prominence(voxels.in_field(reference).batch(state.analysis), reference))
    return opacity


def _values_and_unresolved(
    state: State, name: str, index: int, voxels: VoxelSet, difference: bool
) -> tuple[np.ndarray, np.ndarray | None]:
    difference = _is_difference(state, name, difference)
    values = measure_values(state, name, index, voxels, difference)
    if difference or not ALL_MEASURES[name].needs_resolved:
        return values, None
    return values, values == 0


def measure_slice(state: State, name: str, index: int, geometry: SliceGeometry, difference: bool) -> SliceMap | None:
    """The map of a measure of field `index` in a slice. None for the reference field compared with itself."""
    if name in SIMILARITIES and index == state.reference:
        return None
    voxels = state.slice_of(index, geometry)
    values, unresolved = _values_and_unresolved(state, name, index, voxels, difference)
    cells = tuple(geometry.cells(voxels.voxels).T)
    grid, marks = np.full(geometry.cell_shape, np.nan, np.float32), np.zeros(geometry.cell_shape, bool)
    grid[cells] = values
    marks[cells] = False if unresolved is None else unresolved
    if (opacity := _opacity(state, name, index, voxels, difference)) is None:
        return SliceMap(grid, marks)
    shares, is_tested = np.zeros(geometry.cell_shape, np.float32), has_test(state.fields[index].field)
    shares[cells] = opacity
    if is_tested:  # a supported voxel with one peak has no crossing angle to show
        shares[marks] = 0
    return SliceMap(grid, marks, opacity=shares, why_faded="not supported" if is_tested else "tiny ODF")


def measure_scale(state: State, name: str, difference: bool) -> ColorScale:
    """The colour scale that suits a measure. All fields and slices share it."""
    measure, label = ALL_MEASURES[name], title_of(name)
    difference = _is_difference(state, name, difference)
    low, high = measure.range
    # Anisotropy's range is 0 to 1, but a q-ball's GFA or a phantom's FA fills a tenth of it.
    if high is None or difference or measure.colormap == "gray":
        samples = [
            measure_values(state, name, index, opened.typical, difference) for index, opened in enumerate(state.fields)
        ]
        high = scale_top([np.abs(sample) for sample in samples])
        if name in ("gfa", "ga"):  # and an FOD's GFA fills the top third
            low = _bottom(samples, high)
        elif measure.is_plugin and not difference:
            low, high = _signed_range(samples)
    tested = frozenset(has_test(opened.field) for opened in state.fields if fades(state, name))
    which = _WHICH_VOXELS.get(tested, "")
    if difference:
        return ColorScale(f"{label} − {state.labels[state.reference]}{which}", -high, high, "RdBu_r")
    marks_unresolved = measure.needs_resolved and tested != {True}
    return ColorScale(label + which, low, high, measure.colormap, measure.categories[1:], marks_unresolved)


def _is_difference(state: State, name: str, asked: bool) -> bool:
    return asked and len(state.fields) > 1 and name in MEASURES and not MEASURES[name].categories


def scale_top(samples: list[np.ndarray]) -> float:
    """The top of a colour scale: the highest 99th percentile of `samples`, rounded up to two digits, or else 1."""
    finite = [sample[np.isfinite(sample)] for sample in samples]
    top = max((float(np.percentile(sample, 99)) for sample in finite if sample.size), default=0.0)
    if top <= 0:
        return 1.0
    digit = 10 ** np.floor(np.log10(top) - 1)
    return float(np.ceil(top / digit) * digit)


def _signed_range(samples: list[np.ndarray]) -> tuple[float, float]:
    """From the lowest 1st to the highest 99th percentile, rounded outwards, for values of which nothing is known."""
    finite = [sample[np.isfinite(sample)] for sample in samples]
    ends = [float(end) for sample in finite if sample.size for end in np.percentile(sample, (1, 99))] or [0.0]
    low, high = min(ends), max(ends)
    if high - low <= 1e-6 * abs(high):  # all alike
        return min(low, 0.0), max(high, 0.0) if high else 1.0
    digit = 10 ** np.floor(np.log10(high - low) - 1)
    return float(np.floor(low / digit) * digit), float(np.ceil(high / digit) * digit)


def _bottom(samples: list[np.ndarray], top: float) -> float:
    """The lowest 2nd percentile, rounded down to a tenth, and well below `top`."""
    finite = [sample[np.isfinite(sample)] for sample in samples]
    bottom = min((float(np.percentile(sample, 2)) for sample in finite if sample.size), default=0.0)
    return max(0.0, float(np.floor(10 * min(bottom, 0.8 * top)) / 10))
