"""The changes that a user can make to the views. None of them is a step of the history."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.core.errors import InputError
from odfviewer.core.space.frames import transform_points, voxel_at
from odfviewer.scene.model.geometry import PLANES, Rectangle, SliceGeometry, as_voxel
from odfviewer.scene.model.state import State

UNLIT: dict[str, Any] = {"pointed": None, "clicked": None, "pointed_lobe": None, "clicked_lobe": None}


def put_cursor(state: State, voxel: ArrayLike) -> State:
    """Put the cursor at a voxel's centre, which brings that voxel's slice into view in every plane."""
    x, y, z = transform_points(state.grid.affine, np.asarray(voxel, float)).tolist()
    return state.replace(cursor=(x, y, z))


def set_slice(state: State, plane: str, index: int) -> State:
    """Move the cursor across `plane` to this slice, or to the nearest that there is."""
    geometry = state.geometry_of(plane)
    voxel = as_voxel(geometry.moved_to_slice(state.cursor_voxel, min(max(index, 0), geometry.slice_count - 1)))
    return state if voxel == state.cursor_voxel else put_cursor(state, voxel)


def step_slice(state: State, plane: str, steps: int) -> State:
    """Move the cursor so many slices across `plane`."""
    return set_slice(state, plane, state.geometry_of(plane).index + steps)


def select(state: State, voxel: Sequence[int] | None) -> State:
    """Select a voxel, and put the cursor on it."""
    if voxel is None:
        return state.replace(selection=None, **UNLIT)
    chosen = as_voxel(state.grid.check_voxels(voxel))
    pair = state.pair if chosen == state.selection else None
    return put_cursor(state.replace(selection=chosen, pair=pair, **UNLIT), chosen)


def select_position(state: State, position: Sequence[float]) -> State:
    """Select the voxel that holds a point in RAS+ mm."""
    return select(state, as_voxel(voxel_at(position, state.grid.shape, state.grid.affine)))


def set_pair(state: State, pair: int | None) -> State:
    """Have the panels show one pair of lobes, counted from 1, or with None the whole ODF."""
    return state.replace(pair=pair, **UNLIT)


def toggle_lobe(state: State, number: int) -> State:
    """Keep lobe `number`, from 1, marked and bring it into view in the panels and slices; if it is kept, let it go."""
    if number == state.clicked_lobe:
        return state.replace(clicked_lobe=None)
    if (pair := state.shown_pair) and number - 1 not in pair[0]:
        state = set_pair(state, None)
    return return_to_selection(state.replace(clicked_lobe=number))


def move_selection(state: State, geometry: SliceGeometry, right: int, up: int) -> State:
    """Select a neighbour of the cursor's voxel in a slice."""
    if state.selection is None and state.arrangement != "planes":  # where no crosshair shows the cursor
        middle = geometry.voxel_at(np.array(state.frame_of(geometry)[:2]))
        return select(state, middle or geometry.step((0, 0, 0), 0, 0))
    return select(state, geometry.step(state.cursor_voxel, right, up))


def return_to_selection(state: State) -> State:
    """Bring every plane back to the selected voxel."""
    return put_cursor(state, state.selection) if state.selection else state


def show_plane(state: State, plane: str) -> State:
    """Show a plane alone, or beside the 3D view if that is the arrangement."""
    return state.replace(plane=plane, arrangement="beside" if state.arrangement == "beside" else "slice")


def toggle_planes(state: State) -> State:
    """Go from the three planes to the one in front, or from anything else to the three."""
    return state.replace(arrangement="slice" if state.arrangement == "planes" else "planes")


def layout_in_view(state: State) -> str:
    """The layout of the figure that shows what the views do."""
    if state.arrangement in ("planes", "3d"):
        return state.arrangement
    return "comparison" if len(state.fields) > 1 else "slice"


def pan_to_cursor(state: State, geometry: SliceGeometry, visible: Rectangle) -> State:
    """Bring the cursor into the `visible` frame: by just enough after a step, to the middle after a jump."""
    camera = state.camera_of(geometry.plane)
    if camera is None:
        return state
    offset = geometry.to_plane(geometry.cells(state.cursor_voxel)) - visible[:2]
    room = np.maximum(np.array(visible[2:]) / 2 - geometry.spacing / 2, 0)
    beyond = offset - np.clip(offset, -room, room)
    if not beyond.any():
        return state
    dx, dy = (offset if np.abs(beyond).max() > 1.5 * np.max(geometry.spacing) else beyond).tolist()
    return set_camera(state, geometry.plane, camera._replace(x=camera.x + dx, y=camera.y + dy))


def close_in(state: State, geometry: SliceGeometry, voxels: tuple[float, float]) -> State:
    """Zoom a fitted plane to so many `voxels` across and up, around the selected one and within the mask's frame."""
    whole, size = np.array(state.whole_frame(geometry)), np.array(voxels) * geometry.spacing
    if state.camera_of(geometry.plane) or np.all(whole[2:] <= size):
        return state
    wanted = geometry.to_plane(geometry.cells(state.selection)) if state.selection else whole[:2]
    slack = np.maximum(whole[2:] - size, 0) / 2
    centre = np.clip(wanted, whole[:2] - slack, whole[:2] + slack)
    return set_camera(state, geometry.plane, [float(f"{value:.5g}") for value in (*centre, *size)])


def set_camera(state: State, plane: str, frame: Sequence[float] | None) -> State:
    """Show `frame` of a plane, in plane coordinates; with None, all of the mask."""
    camera = None if frame is None else Rectangle(*map(float, frame))
    if camera and not (
        np.all(np.abs(camera) < 1e9) and min(camera.width, camera.height) >= state.geometry_of(plane).spacing / 20
    ):
        raise InputError(f"The view {tuple(camera)} shows nothing.", "Give its centre, width and height in mm.")
    cameras = tuple(camera if name == plane else old for name, old in zip(PLANES, state.cameras, strict=True))
    return state.replace(cameras=cameras)
