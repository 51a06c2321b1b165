"""The changes that a user can make to the document. Each returns a new state that is consistent again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.space.frames import transform_points
from odfviewer.scene.edits import navigation
from odfviewer.scene.edits.layer_edits import set_layers
from odfviewer.scene.edits.navigation import UNLIT
from odfviewer.scene.layers.map import map_layer
from odfviewer.scene.model.anatomy import default_map
from odfviewer.scene.model.document import Document
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.geometry import PLANES, Voxel, as_voxel, natural_plane
from odfviewer.scene.model.regions import FIRST_COLOR, Region, carry_region, carry_voxels, is_on_grid, region_color
from odfviewer.scene.model.settings import DisplaySettings
from odfviewer.scene.model.state import DOCUMENT_PARTS, Opened, State

# What was chosen for one input could leave the next one's views empty.
_OF_ONE_INPUT = ("glyph_color", "glyph_threshold", "glyph_threshold_by", "planes_3d", "glyphs_3d")


def start(state: State, fields: Sequence[OpenField]) -> State:
    """The first state for newly opened fields. The analysis, figure, arrangement and display preferences carry over."""
    first = fields[0]
    started = State(
        fields=tuple(fields),
        specs=tuple(opened.spec for opened in fields),
        layers=(map_layer(default_map(first)),),
        analysis=state.analysis.replace(peam_threshold=None),
        display=state.display.replace(**{name: DisplaySettings.table()[name].default for name in _OF_ONE_INPUT}),
        figure=state.figure,
        arrangement=state.arrangement,
        plane=natural_plane(first.field.shape, first.field.affine),
        selection=first.dataset.focus,
    )
    return navigation.put_cursor(started, first.dataset.focus or first.middle)


def same_grid(state: State, fields: Sequence[OpenField]) -> bool:
    """Whether `fields` are on the grid of the scene that is open."""
    return bool(state.fields) and is_on_grid(fields[0].field, state.grid.shape, state.grid.affine)


def set_fields(state: State, fields: Sequence[OpenField], **roles: int) -> State:
    """Exchange the fields. On another grid, the cursor, selection, pins and regions keep their place in the world."""
    roles = {"active": state.active, "reference": state.reference} | roles
    new = state.replace(
        fields=tuple(fields),
        specs=tuple(opened.spec for opened in fields),
        **{role: min(index, len(fields) - 1) for role, index in roles.items()},
        **UNLIT,
    )
    # A field that becomes the first gives the scene its own world space.
    # When that is undone, the old first field says where its space lies in the new one.
    moves = [old.to_scene for old in state.fields if old.spec == fields[0].spec]
    moves += [np.linalg.inv(one.to_scene) for old in state.fields[:1] for one in fields if one.spec == old.spec]
    moved = moves[0] if moves else np.eye(4)
    if same_grid(state, fields) and np.allclose(moved, np.eye(4)):
        return new
    to_new, shape = np.linalg.solve(moved @ new.grid.affine, state.grid.affine), new.grid.shape

    def carried(voxels: Sequence[Voxel]) -> tuple[Voxel, ...]:
        return tuple(dict.fromkeys(map(as_voxel, carry_voxels(np.reshape(voxels, (-1, 3)), to_new, shape))))

    regions = tuple(filter(len, (carry_region(region, to_new, shape) for region in state.regions)))
    new = new.replace(
        pins=carried(state.pins),
        marked_voxels=None,
        regions=regions,
        region=max(0, min(state.region, len(regions) - 1)),
        selection=next(iter(carried([state.selection] if state.selection else [])), None),
        cameras=(None,) * len(PLANES),
    )
    cursor = transform_points(to_new, np.array(state.cursor_voxel))
    return navigation.put_cursor(new, np.clip(np.round(cursor), 0, np.array(shape) - 1))


def restore(state: State, document: Document, opened: Opened) -> State:
    """Go back to `document`, whose files are `opened`. The views stay, as far as they still fit."""
    if opened.fields != state.fields:
        state = set_fields(state, opened.fields, active=_active_after(state, document))
    state = set_display(state, convention=document.display.convention)
    state = set_layers(state, document.layers, opened.contents)
    region = max(0, min(state.region, len(document.regions) - 1))
    if len(document.regions) > len(state.regions):  # the one that comes back is chosen
        region = next((n for n, one in enumerate(document.regions) if one not in state.regions), region)
    return state.replace(**{name: getattr(document, name) for name in DOCUMENT_PARTS}, region=region, **UNLIT)


def _active_after(state: State, document: Document) -> int:
    """The active field after undo or redo: one that comes back, or of several that do, the reference."""
    returning = [index for index, spec in enumerate(document.specs) if spec not in state.specs]
    if len(document.specs) <= len(state.specs) or not returning:
        return state.active
    return document.reference if document.reference in returning else returning[-1]


def set_analysis(state: State, **changes: Any) -> State:
    """Change analysis settings, such as Na. A clicked cell stays lit, so that one sees it change."""
    analysis, clicked = state.analysis.replace(**changes), state.clicked
    if clicked is not None:
        row, column = clicked
        clicked = clicked._replace(
            row=row and min(row, analysis.nc - 1), column=column and min(column, analysis.na - 1)
        )
    lobe = state.clicked_lobe if changes.keys() <= {"na", "nc"} else None  # others may renumber the lobes
    return state.replace(analysis=analysis, **UNLIT | {"clicked": clicked, "clicked_lobe": lobe})


def step_analysis(state: State, name: str, step: int) -> State:
    """Add `step` to a numerical analysis setting, within its limits."""
    low, high = state.analysis.table()[name].limits or (0, 0)
    return set_analysis(state, **{name: min(max(getattr(state.analysis, name) + step, low), high)})


def set_figure(state: State, **changes: Any) -> State:
    return state.replace(figure=state.figure.replace(**changes))


def set_display(state: State, **changes: Any) -> State:
    new = state.replace(display=state.display.replace(**changes))
    if changes.get("convention", state.display.convention) == state.display.convention:
        return new
    # The same tissue stays in view when it is seen from the other side.
    cameras = tuple(
        camera._replace(x=-camera.x) if camera and plane != "sagittal" else camera
        for plane, camera in zip(PLANES, state.cameras, strict=True)
    )
    return new.replace(cameras=cameras)


def toggle_pin(state: State, voxel: Voxel) -> State:
    pins = tuple(pin for pin in state.pins if pin != voxel) if voxel in state.pins else (*state.pins, voxel)
    return state.replace(pins=pins)


def add_regions(state: State, regions: Sequence[Region]) -> State:
    """Append `regions`, and choose the first of them. One with no colour of its own gets one that is still free."""
    taken = {region.color for region in (*state.regions, *regions)} - {FIRST_COLOR}
    taken |= {region.color for region in state.regions}
    free = (color for color in map(region_color, range(len(taken) + len(regions))) if color not in taken)
    regions = [replace(one, color=next(free, FIRST_COLOR)) if one.color == FIRST_COLOR else one for one in regions]
    return state.replace(regions=(*state.regions, *regions), region=len(state.regions))


def rename_region(state: State, index: int, name: str) -> State:
    old = state.regions[index]
    renamed = replace(old, name=name.strip() or old.name)
    return state.replace(regions=(*state.regions[:index], renamed, *state.regions[index + 1 :]))


def remove_region(state: State, index: int) -> State:
    regions = state.regions[:index] + state.regions[index + 1 :]
    return state.replace(regions=regions, region=max(0, min(state.region, len(regions) - 1)))


def choose(state: State, role: str, number: int) -> State:
    """Set "active", "reference" or "region" to the one with this `number`, counted from 1."""
    kind, count = ("region", len(state.regions)) if role == "region" else ("field", len(state.fields))
    if isinstance(number, bool) or not isinstance(number, int) or not 1 <= number <= count:
        raise InputError(f"There is no {kind} {number!r}.", f"There are {count}, counted from 1.")
    return state.replace(**{role: number - 1}, **UNLIT)
