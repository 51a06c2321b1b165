"""The flags that describe a scene, which the window and `render` share."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from odfviewer.cli.flags import add_set_flag, add_settings, given, own_options
from odfviewer.core.errors import InputError
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.command_line import ROLE_FLAGS
from odfviewer.scene.description import Description
from odfviewer.scene.fields import DEMO, OWN_SETTINGS, FieldSpec
from odfviewer.scene.file import is_scene_file, read_scene
from odfviewer.scene.settings import DisplaySettings, FigureSettings
from odfviewer.simulate.signals import SimulationSettings


def add_scene_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("scene")
    voxel: dict[str, Any] = {"nargs": 3, "type": int, "metavar": ("I", "J", "K")}
    group.add_argument("--voxel", **voxel, help="Select this voxel, counted from 0 along the file's own axes.")
    group.add_argument("--no-voxel", action="store_true", help="Select none, although the sample or scene has one.")
    group.add_argument("--pin", **voxel, action="append", default=[], help="Pin this voxel. May be repeated.")
    group.add_argument(
        "--view",
        nargs=4,
        type=float,
        metavar=("X", "Y", "W", "H"),
        help="The part of the slice in view: its centre, width and height, in mm to the right and up.",
    )
    group.add_argument(
        "--regions", action="append", default=[], metavar="FILE", help="Add the regions of a mask or label image."
    )
    group.add_argument(
        "--region",
        action="append",
        default=[],
        metavar="TEXT",
        help='Add a region as a name and runs of voxels along I, as in "Genu: 3-9,12,1 4,13,1".',
    )
    group.add_argument("--chosen-region", type=int, metavar="N", help="The region to frame or measure, from 1.")
    group.add_argument("--active-field", type=int, metavar="N", help="The field that the panels show, from 1.")
    group.add_argument("--reference-field", type=int, metavar="N", help="The field to compare the others with, from 1.")
    add_set_flag(group, "an input option, a label or a transform")
    group.add_argument("--relocate", metavar="FOLDER", help="Look here for the files of a scene that have moved.")
    add_settings(parser, InputSettings, "input (for every field)")
    add_settings(parser, AnalysisSettings, "analysis")
    add_settings(parser, DisplaySettings, "display")


def read_description(arguments: argparse.Namespace) -> Description:
    """The scene file, or the inputs, with the flags on top."""
    inputs = arguments.inputs or [DEMO]
    if any(map(is_scene_file, inputs)):
        if len(inputs) > 1:
            raise InputError(
                "A scene cannot be opened together with other inputs.",
                "Give it alone.",
                next(filter(is_scene_file, inputs)),
            )
        scene = read_scene(inputs[0])
        scene = scene.relocated(Path(arguments.relocate)) if arguments.relocate else scene
    else:
        scene = Description(tuple(map(FieldSpec, inputs)))
    own = own_options(arguments, len(scene.fields), InputSettings.table() | SimulationSettings.table() | OWN_SETTINGS)
    fields = [
        spec.with_options(given(arguments, InputSettings) | options)
        for spec, options in zip(scene.fields, own, strict=True)
    ]
    display = given(arguments, DisplaySettings)
    # As in the window, a new voxel or plane brings its own slice, and a new map its own range.
    outdated = ["slice"] * bool(arguments.voxel or "plane" in display) + ["map_min", "map_max", "colormap"] * (
        "map" in display
    )
    regions = [(name, runs) for name, _, runs in (text.rpartition(":") for text in arguments.region)]
    return replace(
        scene,
        fields=tuple(fields),
        analysis={**scene.analysis, **given(arguments, AnalysisSettings)},
        display={name: value for name, value in scene.display.items() if name not in outdated} | display,
        figure={**scene.figure, **given(arguments, FigureSettings)},
        choices={**scene.choices}
        | {role: n for role, flag in ROLE_FLAGS.items() if (n := getattr(arguments, flag)) is not None},
        camera=arguments.view or (None if "plane" in display else scene.camera),
        selection=None if arguments.no_voxel else arguments.voxel or scene.selection,
        keep_focus=scene.keep_focus and not arguments.no_voxel,
        pins=[*scene.pins, *arguments.pin],
        regions=[*scene.regions, *((name or "Region", runs) for name, runs in regions)],
        region_images=arguments.regions,
    )
