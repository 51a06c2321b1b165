"""The command that redraws a state's figure."""

from __future__ import annotations

import os
import shlex
import subprocess
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.settings import InputSettings
from odfviewer.scene.description import describe_state
from odfviewer.scene.regions import Region
from odfviewer.scene.state import State

ROLE_FLAGS = {"active": "active_field", "reference": "reference_field", "region": "chosen_region"}
_LONGEST = 30_000  # characters; Windows takes 32,767


def render_arguments(state: State, output: str) -> list[str]:
    """The words after `odfviewer`."""
    description = describe_state(_with_shown_regions(state)).with_paths(os.path.abspath)
    words = ["render", *(spec.input for spec in description.fields)]
    options = [spec.options() for spec in description.fields]
    shared = {
        name: value
        for name, value in options[0].items()
        if name in InputSettings.table() and all(other.get(name) == value for other in options)
    }
    words += _flags(shared)
    for number, own in enumerate(options, 1):
        for name in sorted(own.keys() - shared.keys()):
            words += ["--set", str(number), f"{name.replace('_', '-')}={own[name]}"]
    # These three are chosen on opening, so the default is not what leaving them out gives.
    display = {name: description.display[name] for name in (*state.display.changed(), "plane", "slice", "map")}
    words += _flags(state.analysis.changed() | display | state.figure.changed() | {"layout": state.figure.layout})
    words += ["--voxel", *map(str, state.selection)] if state.selection else ["--no-voxel"]
    if state.camera:
        words += ["--view", *(np.format_float_positional(side, trim="-") for side in state.camera)]
    for pin in state.pins:
        words += ["--pin", *map(str, pin)]
    for name, runs in description.regions:
        words += [f"--region={name}: {runs}"]
    words += _flags({ROLE_FLAGS[role]: number for role, number in description.choices.items() if number != 1})
    return [*words, "-o", output]


def command_line(state: State, output: str) -> str:
    words = [_program(), *render_arguments(state, output)]
    command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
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


def _with_shown_regions(state: State) -> State:
    """The state with just those regions that the figure can show."""
    chosen = state.chosen_region
    if chosen is None:
        return state
    axis, index = state.geometry.axis, state.geometry.index
    indices = [index, state.selection[axis] if state.selection else index]  # a report shows the selection's slice
    whole = state.figure.layout in ("histogram", "tuning") or state.figure.framing == "region"
    regions = [chosen]
    if not whole:
        regions = [Region(chosen.name, chosen.voxels[np.isin(chosen.voxels[:, axis], indices)])]
    for other in state.outlined_regions:
        if other is not chosen:
            regions.append(Region(other.name, other.voxels[np.isin(other.voxels[:, axis], indices)]))
    if not len(regions[0].voxels):  # the chosen one is drawn bolder, so it must stay first
        regions[0] = Region(chosen.name, chosen.voxels[:1])
    return state.replace(regions=tuple(region for region in regions if len(region.voxels)), region=0)
