"""The command that redraws a state's figure."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.files.quoting import shell_command
from odfviewer.io.settings import InputSettings
from odfviewer.scene.layers.tracks import FROM_REGION
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.settings import USUAL_PANELS
from odfviewer.scene.model.state import State
from odfviewer.scene.saving.arrays import describe_on_disk
from odfviewer.scene.saving.view_entries import assignments
from odfviewer.workflows.plugins import plugin_files

ROLE_FLAGS = {"active": "active_field", "reference": "reference_field", "region": "chosen_region"}
_LONGEST = 30_000  # characters; Windows takes 32,767


def render_arguments(state: State, output: str) -> list[str]:
    """The words after `odfviewer`."""
    description = describe_on_disk(_with_shown_regions(state)).with_paths(os.path.abspath)
    words = ["render", *(spec.input for spec in description.fields)]
    words += [word for file in plugin_files() for word in ("--plugin", file)]
    options = [spec.options() for spec in description.fields]
    shared = {
        name: value
        for name, value in options[0].items()
        if name in InputSettings.table() and all(other.get(name) == value for other in options)
    }
    words += _flags(shared)
    for number, own in enumerate(options, 1):
        for name in sorted(own.keys() - shared.keys() - {"linked"}):  # which no figure shows
            words += ["--set", str(number), f"{name.replace('_', '-')}={own[name]}"]
    figure = state.figure if state.figure.layout in USUAL_PANELS else state.figure.replace(panels=None)
    words += _flags(state.analysis.changed() | state.display.changed() | figure.changed())
    words += _flags({} if "layout" in state.figure.changed() else {"layout": state.figure.layout})
    words += _layer_flags(description.layers or ())
    words += ["--voxel", *map(str, state.selection)] if state.selection else ["--no-voxel"]
    words += _view_flags(state, description.views)
    for pin in state.pins:
        words += ["--pin", *map(str, pin)]
    for name, runs in description.regions:
        words += [f"--region={name}: {runs}"]
    words += _flags({ROLE_FLAGS[role]: number for role, number in description.choices.items() if number != 1})
    return [*words, "-o", output]


def command_line(state: State, output: str) -> str:
    command = shell_command([_program(), *render_arguments(state, output)])
    if len(command) > _LONGEST:
        fix = f"Save the scene, and run: odfviewer render SCENE.odfscene -o {output}"
        raise InputError("The regions are too large for a command line.", fix)
    return command


def _program() -> str:
    """How this user starts odfviewer: a bundle and packaging/run.sh put no such command on the PATH."""
    return sys.executable if getattr(sys, "frozen", False) else os.environ.get("ODFVIEWER_LAUNCHER", "odfviewer")


def _flags(values: Mapping[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        elif str(value).startswith("-"):
            yield f"--{flag}={value}"
        else:
            yield from (f"--{flag}", str(value))


def _layer_flags(layers: Sequence[Layer]) -> Iterator[str]:
    yield from ("--map", "none")  # so that there are these layers and no default one
    for number, layer in enumerate(layers, 1):
        yield from ("--layer", layer.source)
        kind = {} if layer.source_shows_kind else {"kind": layer.kind}
        for name, value in (kind | layer.settings.changed()).items():
            word = ("on" if value else "off") if isinstance(value, bool) else value
            yield from ("--layer-set", str(number), f"{name.replace('_', '-')}={word}")


def _view_flags(state: State, views: Mapping[str, Any]) -> Iterator[str]:
    """The flags for the plane, cursor and cameras. The plane is always named: a thin slab opens in its own."""
    yield from _flags({"plane": state.plane} | ({"pair": state.pair} if state.pair else {}))
    if camera := state.camera_of(state.plane):
        yield from ("--view", *(np.format_float_positional(side, trim="-") for side in camera))
    others = {name: value for name, value in views.items() if name != state.plane}
    others["cursor"] = None if state.cursor_voxel == state.selection else np.round(state.cursor, 6).tolist()
    for assignment in assignments(others):
        yield from ("--view-set", assignment)


def _with_shown_regions(state: State) -> State:
    """The state with just those regions, and those parts of them, that the figure can show."""
    chosen, layout = state.chosen_region, state.figure.layout
    if chosen is None:
        return state
    axis = state.geometry_of(state.plane).axis
    slices = [voxel[axis] for voxel in (state.cursor_voxel, state.selection) if voxel]  # a report shows the selection's

    def shown_part(region: Region) -> Region:
        if layout in ("planes", "3d"):  # the 3D view shows regions whole
            return region
        return region.with_voxels(region.voxels[np.isin(region.voxels[:, axis], slices)])

    whole = (
        bool({"histogram", "methods", "tuning"} & set(state.figure.shown_panels)) or state.figure.framing == "region"
    )
    whole |= any(getattr(layer.settings, "through", None) == "region" for layer in state.layers)
    whole |= any(layer.source == FROM_REGION for layer in state.layers)
    first = chosen if whole else shown_part(chosen)
    others = [shown_part(other) for other in state.shown_regions if other is not chosen]
    # The chosen one is drawn bolder, so it must stay first.
    return state.replace(regions=(first or chosen.with_voxels(chosen.voxels[:1]), *filter(len, others)), region=0)
