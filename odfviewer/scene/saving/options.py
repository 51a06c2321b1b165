"""From the options of a command or of a Python call to a `Description`.

`cli.scene_flags` and `api.scenes` each fill in a `SceneOptions`. All that follows is shared, so the two cannot differ.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from odfviewer.core.assignments import Assignments, options_by_input, read_setting
from odfviewer.core.errors import InputError
from odfviewer.core.messages import Wordings, phrase
from odfviewer.core.settings import Settings
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.edits.layer_edits import stacked
from odfviewer.scene.edits.short_flags import MapFlags, ViewFlags
from odfviewer.scene.layers.table import layer_of, make_layer
from odfviewer.scene.model.fields import DEMO, OWN_SETTINGS, FieldSpec
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.settings import USUAL_PANELS, DisplaySettings, FigureSettings
from odfviewer.scene.saving.description import Description
from odfviewer.scene.saving.file import is_scene_file
from odfviewer.scene.saving.opening import SortedPaths, sort_paths
from odfviewer.scene.saving.view_entries import read_assignment
from odfviewer.simulate.signals import SimulationSettings

_ADD_A_LAYER = phrase("Add a layer with {}.", Wordings("--layer FILE", "layer", "Open"))
_SEE_HELP = Wordings(", or see odfviewer --help for the commands", "", "")


@dataclass(frozen=True)
class SceneOptions:
    """The inputs and options of the window or of a figure, as plain values. Each is named as its flag is."""

    inputs: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # those that were given, of any table of settings
    voxel: Sequence[int] | None = None
    position: Sequence[float] | None = None
    no_voxel: bool = False
    pin: Sequence[Sequence[int]] = ()
    view: Sequence[float] | None = None
    view_set: Sequence[str] = ()  # each NAME=VALUE
    layer: Sequence[str] = ()
    layer_set: Assignments = ()
    regions: Sequence[str] = ()  # files
    region: Sequence[str] = ()  # each "NAME: RUNS"
    chosen_region: int | None = None
    active_field: int | None = None
    reference_field: int | None = None
    set: Assignments = ()
    relocate: str | None = None

    def of(self, group: type[Settings]) -> dict[str, Any]:
        """The given settings that belong to `group`."""
        return {name: value for name, value in self.settings.items() if name in group.table()}


def figure_description(options: SceneOptions) -> Description:
    """The scene to draw, with the layout that suits it unless one is given."""
    description = describe_scene(options, found := sort_inputs(options))
    if found.scene:
        description.check_files()
    layout = "comparison" if len(description.fields) > 1 else "report" if options.voxel or options.position else "slice"
    figure = {"layout": layout, **description.figure}
    if options.settings.get("panels") is not None:
        figure["layout"] = options.settings.get("layout", "panels")
        if FigureSettings(layout=figure["layout"]).layout not in USUAL_PANELS:
            cause = phrase("The layout {} has no choice of panels.", figure["layout"])
            raise InputError(cause, phrase("Leave out {--layout} or {--panels}."))
    return replace(description, figure=figure)


def window_description(options: SceneOptions) -> tuple[Description, str | None]:
    """The scene to open, and its file if it has one. What can be checked without reading the inputs is checked."""
    for name in options.inputs:
        if FieldSpec(name).is_file and not Path(name).exists():
            raise InputError("There is no such file.", phrase("Check its name{}.", _SEE_HELP), name)
    description = describe_scene(options, found := sort_inputs(options))
    description.check_settings()
    return description, found.scene


def sort_inputs(options: SceneOptions) -> SortedPaths:
    """Sort the inputs into a scene, fields and layers. One that has options of its own is a field."""
    inputs = options.inputs or [DEMO]
    own = [int(number) - 1 for number, _ in options.set if number.isdecimal() and not is_scene_file(inputs[0])]
    # A lone input is taken for a field unseen, unless --layer-set can mean no other.
    is_meant = bool(options.layer_set and not options.layer)
    return sort_paths(inputs, InputSettings.from_dict(options.of(InputSettings)), own, has_field=is_meant)


def describe_scene(options: SceneOptions, found: SortedPaths | None = None) -> Description:
    """The scene file, or the inputs, with the options on top. `found` is `sort_inputs`, if that is at hand."""
    found = found or sort_inputs(options)
    scene = found.description()
    scene = scene.relocated(Path(options.relocate)) if options.relocate and found.scene else scene
    table = InputSettings.table() | SimulationSettings.table() | OWN_SETTINGS
    own = options_by_input(options.set, len(scene.fields) if found.scene else len(options.inputs) or 1, table)
    own = [own[place] for place in found.fields] or own[: len(scene.fields)]
    fields = [
        spec.with_options(options.of(InputSettings) | own_options)
        for spec, own_options in zip(scene.fields, own, strict=True)
    ]
    stored = len(scene.layers or ())
    layers = _layers([*(scene.layers or ()), *found.layers, *options.layer], options.layer_set)
    # Inputs come in any order, so an image among them must not hide the rest. Layers by --layer keep their order.
    layers[stored : stored + len(found.layers)] = stacked([], layers[stored : stored + len(found.layers)])
    regions = [(name, runs) for name, _, runs in (text.rpartition(":") for text in options.region)]
    choices = {"active": options.active_field, "reference": options.reference_field, "region": options.chosen_region}
    return replace(
        scene,
        fields=tuple(fields),
        analysis={**scene.analysis, **options.of(AnalysisSettings)},
        display={**scene.display, **options.of(DisplaySettings)},
        figure={**scene.figure, **options.of(FigureSettings)},
        choices={**scene.choices, **{role: number for role, number in choices.items() if number is not None}},
        layers=None if scene.layers is None else layers[:stored],
        added_layers=layers[stored:],
        map_flags=options.of(MapFlags),
        views=_views(options, scene.views),
        selection=None if options.no_voxel else options.voxel or scene.selection,
        position=None if options.no_voxel else options.position,
        keep_focus=scene.keep_focus and not options.no_voxel,
        pins=[*scene.pins, *options.pin],
        regions=[*scene.regions, *((name or "Region", runs) for name, runs in regions)],
        region_images=options.regions,
    )


def _layers(sources: Sequence[Layer | str], assignments: Assignments) -> list[Layer]:
    for number, _ in assignments:
        if number not in map(str, range(1, len(sources) + 1)):
            fix = f"Give a number from 1 to {len(sources)}." if sources else _ADD_A_LAYER
            raise InputError(phrase("{--layer-set} names layer {}.", repr(number)), fix)
    layers = []
    for place, source in enumerate(sources, 1):
        words = [word for number, word in assignments if number == str(place)]
        kinds = [word.removeprefix("kind=") for word in words if word.startswith("kind=")]
        if kinds:  # it decides which settings there are
            layer = make_layer(kinds[-1], source if isinstance(source, str) else source.source)
        else:
            layer = layer_of(source) if isinstance(source, str) else source
        for word in (word for word in words if not word.startswith("kind=")):
            layer = layer.with_settings(**read_setting("layer_set", word, layer.settings.table()))
        layers.append(layer)
    return layers


def _views(options: SceneOptions, stored: Mapping[str, Any]) -> dict[str, Any]:
    """The `stored` views with the options on top. As in the window, a new voxel or plane brings its slice."""
    flags, views = options.of(ViewFlags), dict(stored)
    ViewFlags.from_dict(flags)
    if options.voxel or options.position:
        views |= {"cursor": None, "slice": None}
    if "plane" in flags:
        views["slice"] = None
    views |= dict(map(read_assignment, options.view_set))
    if angles := {name: flags.pop(name) for name in ("azimuth", "elevation") if name in flags}:
        views["cloud"] = (views.get("cloud") or {}) | angles
    return views | flags | ({"front": options.view} if options.view else {})
