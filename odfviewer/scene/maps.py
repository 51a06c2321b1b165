"""The numbers behind a map: a measure, a comparison with the reference field, or an image."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from odfviewer.core.frames import transform_points, voxel_sizes
from odfviewer.io.images import Volume
from odfviewer.measures.similarity import SIMILARITIES, compare
from odfviewer.measures.table import MEASURES
from odfviewer.scene.slices import VoxelSet
from odfviewer.scene.state import State

ALL_MEASURES = MEASURES | SIMILARITIES
_MAX_MAP_SIDE = 2048  # pixels, for an image that is finer than the field


@dataclass(frozen=True)
class ColorScale:
    label: str
    low: float
    high: float
    colormap: str
    categories: tuple[str, ...] = ()  # the names of the values 1, 2, 3... of a class map
    marks_unresolved: bool = False
    brightness: float = 1


@dataclass(frozen=True, eq=False)
class SliceMap:
    """`values` (A·zoom, B·zoom) along the slice's cells, NaN for none, and where a voxel is not resolved."""

    values: np.ndarray
    unresolved: np.ndarray | None = None
    zoom: int = 1


def title_of(name: str) -> str:
    """A measure's label with its unit."""
    measure = ALL_MEASURES[name]
    return f"{measure.label} ({measure.unit})" if measure.unit else measure.label


def why_missing(state: State, name: str, index: int) -> str | None:
    """Why a field has no such map, in a few words; None if it has."""
    if name == "b0" and state.fields[index].dataset.anatomy is None:
        return "No b0: the input is not a DWI"
    if name == "image" and state.image is None:
        return "No image is loaded"
    if name in SIMILARITIES and len(state.fields) < 2:
        return f"{SIMILARITIES[name].label} needs a second field"
    if name in MEASURES and MEASURES[name].needs_tensor and not state.fields[index].field.has_tensor:
        return f"{MEASURES[name].label} needs a DWI or tensors"
    return None


def measure_values(state: State, name: str, index: int, voxels: VoxelSet, difference: bool = False) -> np.ndarray:
    """A measure (M,) of field `index` at `voxels`; NaN where it has no value."""
    if why_missing(state, name, index):
        return np.full(len(voxels.voxels), np.nan, np.float32)
    batch = voxels.batch(state.settings_of(index))
    if name in MEASURES and not difference:
        return batch.values(name)
    counterpart = voxels.in_field(state.fields[state.reference].field)
    if name in SIMILARITIES:
        return compare(name, batch, counterpart.batch(state.settings_of(state.reference)))
    return batch.values(name) - measure_values(state, name, state.reference, counterpart)


def shown_values(state: State, name: str, index: int) -> tuple[np.ndarray, np.ndarray | None]:
    """A measure (M,) as the slice shows it, and which voxels to mark as not resolved."""
    voxels, difference = state.slice_of(index), _is_difference(state, name)
    values = measure_values(state, name, index, voxels, difference)
    if difference or not ALL_MEASURES[name].needs_resolved:
        return values, None
    return values, values == 0


def slice_map(state: State, index: int) -> SliceMap | None:
    name = state.display.map
    if name == "none" or why_missing(state, name, index):
        return None
    if name in SIMILARITIES and index == state.reference:  # it agrees with itself everywhere
        return None
    if name not in ALL_MEASURES:
        return _image_slice(state, *_volume(state, name, index))
    values, unresolved = shown_values(state, name, index)
    cells = tuple(state.geometry.cells(state.slice_of(index).voxels).T)
    grid, marks = np.full(state.geometry.cell_shape, np.nan, np.float32), np.zeros(state.geometry.cell_shape, bool)
    grid[cells] = values
    marks[cells] = False if unresolved is None else unresolved
    return SliceMap(grid, marks)


def map_scale(state: State) -> ColorScale | None:
    """The colour scale of the map, which all fields share, with the user's window."""
    display = state.display
    if display.map == "none" or all(why_missing(state, display.map, n) for n in range(len(state.fields))):
        return None
    scale = automatic_scale(state, display.map)
    if scale.categories:
        return scale
    low = scale.low if display.map_min is None else display.map_min
    high = scale.high if display.map_max is None else display.map_max
    return replace(scale, low=low, high=high, colormap=display.colormap or scale.colormap)


def automatic_scale(state: State, name: str) -> ColorScale:
    having = [index for index in range(len(state.fields)) if not why_missing(state, name, index)]
    if name not in ALL_MEASURES:
        samples = [_image_sample(_volume(state, name, index)[0]) for index in having]
        is_dwi = any(opened.dataset.used.content == "dwi" for opened in state.fields)
        low = min(float(np.percentile(sample, 1)) for sample in samples) if not is_dwi or name == "image" else 0.0
        return ColorScale(
            "b0" if name == "b0" and is_dwi else "Intensity", low, max(_top(samples), low + 1e-12), "gray"
        )
    measure = ALL_MEASURES[name]
    label = title_of(name)
    difference = _is_difference(state, name)
    low, high = measure.range
    # Anisotropy's range is 0 to 1, but a q-ball's GFA or a phantom's FA fills a tenth of it.
    if high is None or difference or measure.colormap == "gray":
        samples = [measure_values(state, name, index, state.fields[index].typical, difference) for index in having]
        high = _top([np.abs(sample) for sample in samples])
        if name in ("gfa", "ga"):  # and an FOD's GFA fills the top third
            low = _bottom(samples, high)
    if difference:
        return ColorScale(f"{label} − {state.labels[state.reference]}", -high, high, "RdBu_r")
    return ColorScale(label, low, high, measure.colormap, measure.categories[1:], measure.needs_resolved)


def _is_difference(state: State, name: str) -> bool:
    return state.display.difference and len(state.fields) > 1 and name in MEASURES and not MEASURES[name].categories


def _top(samples: list[np.ndarray]) -> float:
    """The highest 99th percentile, rounded up to two digits; 1 if there is nothing above 0."""
    finite = [sample[np.isfinite(sample)] for sample in samples]
    top = max((float(np.percentile(sample, 99)) for sample in finite if sample.size), default=0.0)
    if top <= 0:
        return 1.0
    digit = 10 ** np.floor(np.log10(top) - 1)
    return float(np.ceil(top / digit) * digit)


def _bottom(samples: list[np.ndarray], top: float) -> float:
    """The lowest 2nd percentile, rounded down to a tenth, and well below `top`."""
    finite = [sample[np.isfinite(sample)] for sample in samples]
    bottom = min((float(np.percentile(sample, 2)) for sample in finite if sample.size), default=0.0)
    return max(0.0, float(np.floor(10 * min(bottom, 0.8 * top)) / 10))


def _volume(state: State, name: str, index: int) -> tuple[Volume, np.ndarray]:
    """An image, and the matrix from its world space to the scene's."""
    volume = state.image if name == "image" else state.fields[index].dataset.anatomy
    assert volume is not None
    return volume, np.eye(4) if name == "image" else state.fields[index].to_scene


def _image_sample(volume: Volume) -> np.ndarray:
    sample = np.asarray(volume.values[tuple(slice(None, None, 1 + size // 32) for size in volume.values.shape)], float)
    sample = sample[np.isfinite(sample) & (sample != 0)]
    return sample if sample.size else np.zeros(1)


def _image_slice(state: State, volume: Volume, to_scene: np.ndarray) -> SliceMap:
    geometry = state.geometry
    finer = geometry.spacing / voxel_sizes(volume.affine).min()
    zoom = int(np.clip(np.ceil(finer - 0.01), 1, max(1, _MAX_MAP_SIDE // max(geometry.cell_shape))))
    to_image = np.linalg.inv(to_scene @ volume.affine) @ geometry.affine
    across, up = ((np.arange(size * zoom) + 0.5) / zoom - 0.5 for size in geometry.cell_shape)
    origin = transform_points(to_image, geometry.voxels(np.zeros(2))) + 0.5
    indices, inside = [], np.ones((len(across), len(up)), bool)
    for start, (along_a, along_b), size in zip(origin, to_image[:3, geometry.axes], volume.values.shape, strict=True):
        index = np.floor((start + along_a * across)[:, None] + along_b * up).astype(np.intp)
        inside &= (index >= 0) & (index < size)
        indices.append(np.clip(index, 0, size - 1))
    return SliceMap(np.where(inside, volume.values[tuple(indices)], np.nan).astype(np.float32), zoom=zoom)
