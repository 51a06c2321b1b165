"""Making and changing regions: the voxels of a brush stroke, and how they are combined with the chosen region."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State

MODES = {"new": "New region", "add": "Add to", "subtract": "Subtract from", "intersect": "Intersect with"}


def apply_voxels(state: State, voxels: np.ndarray, mode: str, name: str | None = None) -> State:
    """Make a region of `voxels` (M, 3), or change the chosen one by them, as one of `MODES` says.

    With no region to add to, one is made. A region that loses its last voxel is removed.
    """
    chosen = state.chosen_region
    if mode == "new" or (mode == "add" and chosen is None):
        return document_edits.add_regions(state, [Region.of(_free_name(state, name), voxels)]) if len(voxels) else state
    if chosen is None:
        return state
    if mode == "add":
        result = np.concatenate([chosen.voxels, voxels])
    else:
        own, given = (np.ravel_multi_index(tuple(some.T), state.grid.shape) for some in (chosen.voxels, voxels))
        result = chosen.voxels[np.isin(own, given, invert=mode == "subtract")]
    if not len(result):
        return document_edits.remove_region(state, state.region)
    changed = chosen.with_voxels(result)
    if changed == chosen:
        return state
    return state.replace(regions=(*state.regions[: state.region], changed, *state.regions[state.region + 1 :]))


def set_regions_visible(state: State, indices: Iterable[int], visible: bool) -> State:
    """Show or hide the regions at `indices`."""
    picked = set(indices)
    regions = tuple(replace(one, visible=visible) if n in picked else one for n, one in enumerate(state.regions))
    return state if regions == state.regions else state.replace(regions=regions)


def keep_regions(state: State, indices: Iterable[int]) -> State:
    """Remove all regions but those at `indices`. The chosen one stays chosen, or else the next that is kept."""
    kept = sorted(set(indices))
    if len(kept) == len(state.regions):
        return state
    chosen = max(0, min(sum(n < state.region for n in kept), len(kept) - 1))
    return state.replace(regions=tuple(state.regions[n] for n in kept), region=chosen)


def remove_regions(state: State, indices: Iterable[int]) -> State:
    """Remove the regions at `indices`."""
    return keep_regions(state, set(range(len(state.regions))) - set(indices))


def merge_regions(state: State, indices: Iterable[int], name: str | None = None) -> State:
    """Replace the regions at `indices` by their union, which is chosen and has the first one's place and colour."""
    picked = sorted(set(indices))
    if len(picked) < 2:
        return state
    parts, first = [state.regions[n] for n in picked], picked[0]
    usual = f"{parts[0].name} + {parts[1].name if len(parts) == 2 else f'{len(parts) - 1} more'}"
    name = _free_name(remove_regions(state, picked), (name or "").strip() or usual)
    merged = replace(parts[0].with_voxels(np.concatenate([part.voxels for part in parts])), name=name, visible=True)
    others = remove_regions(state, picked).regions
    return state.replace(regions=(*others[:first], merged, *others[first:]), region=first)


def _free_name(state: State, wish: str | None) -> str:
    taken = {region.name for region in state.regions}
    numbers = range(1, len(taken) + 2)
    names = (f"Region {n}" if wish is None else wish if n == 1 else f"{wish} ({n})" for n in numbers)
    return next(name for name in names if name not in taken)


def brush_cells(geometry: SliceGeometry, start: np.ndarray, end: np.ndarray, size: int) -> np.ndarray:
    """The cells (M, 2) that a round brush, `size` voxels across, covers between two points in plane coordinates.

    The brush is round in mm, and centred on each cell that the line passes; for an even size, on a cell's corner.
    """
    first, last = geometry.to_cell(start), geometry.to_cell(end)
    line = np.linspace(first, last, int(4 * np.abs(last - first).max()) + 2)
    off_centre = 0.5 * (size % 2 == 0)
    centres = np.unique(np.floor(line + 0.5 - off_centre).astype(np.intp), axis=0)
    offsets = np.indices((size + 1, size + 1)).reshape(2, -1).T - size // 2
    stretch = geometry.cell_sizes / geometry.spacing
    distances = np.linalg.norm((offsets - off_centre) * stretch, axis=1)
    tip = offsets[distances <= max(size / 2, distances.min() + 1e-6)]
    cells = (centres[:, None] + tip).reshape(-1, 2)
    return np.unique(cells[((cells >= 0) & (cells < geometry.cell_shape)).all(axis=1)], axis=0)


def through_slices(geometry: SliceGeometry, voxels: np.ndarray, each_side: int) -> np.ndarray:
    """`voxels` (M, 3) of a slice, and the same in so many slices on `each_side`, as far as the grid goes."""
    slices = range(max(geometry.index - each_side, 0), min(geometry.index + each_side + 1, geometry.slice_count))
    return np.concatenate([geometry.moved_to_slice(voxels, index) for index in slices])
