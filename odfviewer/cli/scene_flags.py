"""The flags that describe a scene, which the window and `render` share."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from odfviewer.cli.flags import add_set_flag, add_settings, given, own_options, read_setting
from odfviewer.core.errors import InputError
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.edits.layer_edits import stacked
from odfviewer.scene.edits.short_flags import MapFlags, ViewFlags
from odfviewer.scene.layers.table import layer_of, make_layer
from odfviewer.scene.model.fields import DEMO, OWN_SETTINGS
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.settings import DisplaySettings, FigureSettings
from odfviewer.scene.saving.command_line import ROLE_FLAGS
from odfviewer.scene.saving.description import Description
from odfviewer.scene.saving.file import is_scene_file
from odfviewer.scene.saving.opening import SortedPaths, sort_paths
from odfviewer.scene.saving.view_entries import VIEW_SET_HELP, read_assignment
from odfviewer.simulate.signals import SimulationSettings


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


def sort_inputs(arguments: argparse.Namespace) -> SortedPaths:
    """What each input is. One that has options of its own is a field."""
    inputs = arguments.inputs or [DEMO]
    own = [int(number) - 1 for number, _ in arguments.set if number.isdecimal() and not is_scene_file(inputs[0])]
    # A lone input is taken for a field unseen, unless --layer-set can mean no other.
    is_meant = bool(arguments.layer_set and not arguments.layer)
    return sort_paths(inputs, InputSettings.from_dict(given(arguments, InputSettings)), own, has_field=is_meant)


def read_description(arguments: argparse.Namespace, found: SortedPaths | None = None) -> Description:
    """The scene file, or the inputs, with the flags on top. `found` is `sort_inputs`, if that is at hand."""
    found = found or sort_inputs(arguments)
    scene = found.description()
    scene = scene.relocated(Path(arguments.relocate)) if arguments.relocate and found.scene else scene
    table = InputSettings.table() | SimulationSettings.table() | OWN_SETTINGS
    own = own_options(arguments, len(scene.fields) if found.scene else len(arguments.inputs) or 1, table)
    own = [own[place] for place in found.fields] or own[: len(scene.fields)]
    fields = [
        spec.with_options(given(arguments, InputSettings) | options)
        for spec, options in zip(scene.fields, own, strict=True)
    ]
    stored = len(scene.layers or ())
    layers = _layers([*(scene.layers or ()), *found.layers, *arguments.layer], arguments.layer_set)
    # Inputs come in any order, so an image among them must not hide the rest. Layers by --layer keep their order.
    layers[stored : stored + len(found.layers)] = stacked([], layers[stored : stored + len(found.layers)])
    regions = [(name, runs) for name, _, runs in (text.rpartition(":") for text in arguments.region)]
    return replace(
        scene,
        fields=tuple(fields),
        analysis={**scene.analysis, **given(arguments, AnalysisSettings)},
        display={**scene.display, **given(arguments, DisplaySettings)},
        figure={**scene.figure, **given(arguments, FigureSettings)},
        choices={**scene.choices}
        | {role: n for role, flag in ROLE_FLAGS.items() if (n := getattr(arguments, flag)) is not None},
        layers=None if scene.layers is None else layers[:stored],
        added_layers=layers[stored:],
        map_flags=given(arguments, MapFlags),
        views=_views(arguments, scene.views),
        selection=None if arguments.no_voxel else arguments.voxel or scene.selection,
        position=None if arguments.no_voxel else arguments.position,
        keep_focus=scene.keep_focus and not arguments.no_voxel,
        pins=[*scene.pins, *arguments.pin],
        regions=[*scene.regions, *((name or "Region", runs) for name, runs in regions)],
        region_images=arguments.regions,
    )


def _layers(sources: Sequence[Layer | str], assignments: Sequence[Sequence[str]]) -> list[Layer]:
    for number, _ in assignments:
        if number not in map(str, range(1, len(sources) + 1)):
            fix = f"Give a number from 1 to {len(sources)}." if sources else "Add a layer with --layer FILE."
            raise InputError(f"--layer-set names layer {number!r}.", fix)
    layers = []
    for place, source in enumerate(sources, 1):
        words = [word for number, word in assignments if number == str(place)]
        kinds = [word.removeprefix("kind=") for word in words if word.startswith("kind=")]
        if kinds:  # it decides which settings there are
            layer = make_layer(kinds[-1], source if isinstance(source, str) else source.source)
        else:
            layer = layer_of(source) if isinstance(source, str) else source
        for word in (word for word in words if not word.startswith("kind=")):
            layer = layer.with_settings(**read_setting("--layer-set", word, layer.settings.table()))
        layers.append(layer)
    return layers


def _views(arguments: argparse.Namespace, stored: Mapping[str, Any]) -> dict[str, Any]:
    """As in the window, a new voxel or plane brings its own slice."""
    flags, views = given(arguments, ViewFlags), dict(stored)
    ViewFlags.from_dict(flags)
    if arguments.voxel or arguments.position:
        views |= {"cursor": None, "slice": None}
    if "plane" in flags:
        views["slice"] = None
    views |= dict(map(read_assignment, arguments.view_set))
    if angles := {name: flags.pop(name) for name in ("azimuth", "elevation") if name in flags}:
        views["cloud"] = (views.get("cloud") or {}) | angles
    return views | flags | ({"front": arguments.view} if arguments.view else {})
