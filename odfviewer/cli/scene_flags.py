"""The flags that describe a scene, which the window and `render` share."""

from __future__ import annotations

import argparse
from dataclasses import fields
from typing import Any

from odfviewer.cli.flags import add_set_flag, add_settings, given
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.edits.short_flags import MapFlags, ViewFlags
from odfviewer.scene.model.settings import DisplaySettings, FigureSettings
from odfviewer.scene.saving.description import Description
from odfviewer.scene.saving.options import SceneOptions, describe_scene
from odfviewer.scene.saving.view_entries import VIEW_SET_HELP


def add_scene_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("scene")
    voxel: dict[str, Any] = {"nargs": 3, "type": int, "metavar": ("I", "J", "K")}
    place = group.add_mutually_exclusive_group()
    place.add_argument("--voxel", **voxel, help="Select this voxel, counted from 0 along the file's own axes.")
    place.add_argument(
        "--position", nargs=3, type=float, metavar=("X", "Y", "Z"), help="Select the voxel at this place, in RAS+ mm."
    )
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
        "--view-set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=f"Set a part of the views. May be repeated. {VIEW_SET_HELP}.",
    )
    group.add_argument(
        "--layer",
        action="append",
        default=[],
        metavar="FILE",
        help="Add a layer above the others: an image, an atlas, streamlines, peaks or fixels, or a map of the field, "
        "as in map:fa. May be repeated.",
    )
    group.add_argument(
        "--layer-set",
        nargs=2,
        action="append",
        default=[],
        metavar=("N", "NAME=VALUE"),
        help="Give layer N a setting, as in --layer-set 1 opacity=0.5. "
        "A scene's layers count first, from 1, then those among the inputs, then those of --layer.",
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
    add_settings(parser, ViewFlags, "view")
    add_settings(parser, DisplaySettings, "display")
    add_settings(parser, MapFlags, "the highest map")


def read_options(arguments: argparse.Namespace) -> SceneOptions:
    """The inputs, and the parsed flags of `add_scene_flags` and of the figure's settings."""
    values = vars(arguments)
    own = {field.name: values[field.name] for field in fields(SceneOptions) if field.name in values}
    groups = InputSettings, AnalysisSettings, ViewFlags, DisplaySettings, MapFlags, FigureSettings
    settings = {name: value for group in groups for name, value in given(arguments, group).items()}
    return SceneOptions(**own, settings=settings)


def read_description(arguments: argparse.Namespace) -> Description:
    """The scene file, or the inputs, with the flags on top."""
    return describe_scene(read_options(arguments))
