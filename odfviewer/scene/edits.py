"""The changes that a user can make to a state. Each returns a new state that is consistent again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.images import Volume
from odfviewer.scene.fields import OpenField
from odfviewer.scene.geometry import Frame, Voxel, as_voxel, natural_plane, slice_axis
from odfviewer.scene.regions import Region
from odfviewer.scene.state import State

_UNLIT: dict[str, Any] = {"pointed": None, "clicked": None}


def start(state: State, fields: Sequence[OpenField]) -> State:
    """Show new fields from their best side. The analysis, figure and taste in display carry over."""
    first = fields[0]
    grid, focus = first.field, first.dataset.focus
    plane = natural_plane(grid.shape, grid.affine)
    axis = slice_axis(grid.affine, plane)
    filled = np.flatnonzero(grid.mask.any(axis=tuple(other for other in range(3) if other != axis)))
    index = focus[axis] if focus else int(filled[len(filled) // 2]) if len(filled) else 0
    display = state.display.replace(
        plane=plane, slice=index, pair=None, map_image=None, map_min=None, map_max=None, colormap=None, difference=False
    ).replace(
        map="b0" if first.dataset.anatomy and first.dataset.used.content != "dwi" else "gfa", glyph_color="direction"
    )
    return State(
        tuple(fields),
        analysis=state.analysis.replace(peam_threshold=None),
        display=display,
        figure=state.figure,
        selection=focus,
    )


def same_grid(state: State, fields: Sequence[OpenField]) -> bool:
    grid = fields[0].field
    return (
        bool(state.fields) and grid.shape == state.grid.shape and np.allclose(grid.affine, state.grid.affine, atol=1e-4)
    )


def set_fields(state: State, fields: Sequence[OpenField], **roles: int) -> State:
    """Exchange the fields, and keep the view, selection, pins and regions if the grid is still the same."""
    state = state.replace(fields=tuple(fields), **_UNLIT) if same_grid(state, fields) else start(state, fields)
    roles = {"active": state.active, "reference": state.reference} | roles
    return state.replace(**{role: min(index, len(fields) - 1) for role, index in roles.items()})


def set_analysis(state: State, **changes: Any) -> State:
    return state.replace(analysis=state.analysis.replace(**changes), **_UNLIT)


def step_analysis(state: State, name: str, step: int) -> State:
    low, high = state.analysis.table()[name].limits or (0, 0)
    return set_analysis(state, **{name: min(max(getattr(state.analysis, name) + step, low), high)})


def set_figure(state: State, **changes: Any) -> State:
    return state.replace(figure=state.figure.replace(**changes))


def set_display(state: State, **changes: Any) -> State:
    old = state.display
    changed = {name for name, value in changes.items() if value != getattr(old, name)}
    if changed & {"map", "difference"}:  # a window or colours chosen for one map do not suit the next
        changes = {"map_min": None, "map_max": None, "colormap": None} | changes
    if "plane" in changed:
        changes = {"slice": None} | changes
    new = state.replace(display=old.replace(**changes), **(_UNLIT if "pair" in changed else {}))
    if "plane" in changed:
        new = new.replace(camera=None)
    elif "convention" in changed and state.camera and old.plane != "sagittal":
        new = new.replace(camera=state.camera._replace(x=-state.camera.x))
    return new.replace(display=new.display.replace(slice=new.geometry.index)) if new.fields else new


def set_image(state: State, path: str | None, image: Volume | None) -> State:
    shown = "image" if image else "gfa" if state.display.map == "image" else state.display.map
    return set_display(state.replace(image=image), map_image=path, map=shown, map_min=None, map_max=None)


def step_slice(state: State, steps: int) -> State:
    return set_display(state, slice=max(0, state.geometry.index + steps))


def select(state: State, voxel: Sequence[int] | None) -> State:
    """Select a voxel, and bring it into view."""
    if voxel is None:
        return state.replace(selection=None, **_UNLIT)
    chosen = as_voxel(state.grid.check_voxels(voxel))
    pair = state.display.pair if chosen == state.selection else None
    return set_display(state.replace(selection=chosen, **_UNLIT), slice=chosen[state.geometry.axis], pair=pair)


def pan_to_selection(state: State, visible: Frame) -> State:
    """Bring the selection into the `visible` frame: by just enough after a step, to the middle after a jump."""
    if state.selection is None or state.camera is None:
        return state
    geometry = state.geometry
    offset = geometry.to_plane(geometry.cells(state.selection)) - visible[:2]
    room = np.maximum(np.array(visible[2:]) / 2 - geometry.spacing / 2, 0)
    beyond = offset - np.clip(offset, -room, room)
    dx, dy = (offset if np.abs(beyond).max() > 1.5 * np.max(geometry.spacing) else beyond).tolist()
    return state.replace(camera=state.camera._replace(x=state.camera.x + dx, y=state.camera.y + dy))


def move_selection(state: State, right: int, up: int) -> State:
    geometry = state.geometry
    if state.selection is None:
        return select(state, geometry.voxel_at(np.array(state.frame[:2])) or geometry.step((0, 0, 0), 0, 0))
    return select(state, geometry.step(state.selection, right, up))


def toggle_pin(state: State, voxel: Voxel) -> State:
    pins = tuple(pin for pin in state.pins if pin != voxel) if voxel in state.pins else (*state.pins, voxel)
    return state.replace(pins=pins)


def add_regions(state: State, regions: Sequence[Region]) -> State:
    return state.replace(regions=(*state.regions, *regions), region=len(state.regions))


def add_drawn_region(state: State, voxels: np.ndarray) -> State:
    taken = {region.name for region in state.regions}
    name = next(name for n in range(1, len(taken) + 2) if (name := f"Region {n}") not in taken)
    return add_regions(state, [Region(name, voxels)]) if len(voxels) else state


def rename_region(state: State, index: int, name: str) -> State:
    old = state.regions[index]
    renamed = Region(name.strip() or old.name, old.voxels)
    return state.replace(regions=(*state.regions[:index], renamed, *state.regions[index + 1 :]))


def remove_region(state: State, index: int) -> State:
    regions = state.regions[:index] + state.regions[index + 1 :]
    return state.replace(regions=regions, region=max(0, min(state.region, len(regions) - 1)))


def choose(state: State, role: str, number: int) -> State:
    """Set "active", "reference" or "region" to the one with this `number`, counted from 1."""
    kind, count = ("region", len(state.regions)) if role == "region" else ("field", len(state.fields))
    if isinstance(number, bool) or not isinstance(number, int) or not 1 <= number <= count:
        raise InputError(f"There is no {kind} {number!r}.", f"There are {count}, counted from 1.")
    return state.replace(**{role: number - 1}, **_UNLIT)


def set_camera(state: State, frame: Sequence[float] | None) -> State:
    if frame is None:
        return state.replace(camera=None)
    camera = Frame(*map(float, frame))
    spacing = state.geometry.spacing
    if not (np.all(np.abs(camera) < 1e9) and min(camera.width, camera.height) >= spacing / 20):
        raise InputError(f"The view {tuple(camera)} shows nothing.", "Give its centre, width and height in mm.")
    return state.replace(camera=camera)
