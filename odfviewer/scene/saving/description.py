"""A scene as plain values, before anything is opened. Scene files and command lines both come down to this."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.core.messages import Wordings, phrase
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.datasets.samples import WITH_STREAMLINES
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.edits.layer_stacking import open_layers
from odfviewer.scene.edits.short_flags import MapFlags
from odfviewer.scene.layers.table import layer_of
from odfviewer.scene.model.fields import FieldSpec, OpenField, open_fields
from odfviewer.scene.model.geometry import as_voxel
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.regions import Region, is_on_grid, read_regions
from odfviewer.scene.model.settings import DisplaySettings, FigureSettings
from odfviewer.scene.model.state import State
from odfviewer.scene.saving.saved_grid import SavedGrid
from odfviewer.scene.saving.view_entries import check_view_entries, view_entries, with_view_entries

_PATH_OPTIONS = ("transform", *(name for name, row in InputSettings.table().items() if row.kind == "path"))
_HOW_TO_RELOCATE = Wordings(" (on the command line, with --relocate FOLDER)", ", with relocate", "")


class MissingInput(InputError):
    """A file that a scene refers to is not where it was."""


@dataclass(frozen=True)
class Description:
    """A scene as plain values. Unnamed settings get theirs on opening. Fields and regions count from 1."""

    fields: tuple[FieldSpec, ...]
    analysis: Mapping[str, Any] = field(default_factory=dict)
    display: Mapping[str, Any] = field(default_factory=dict)
    figure: Mapping[str, Any] = field(default_factory=dict)
    choices: Mapping[str, int] = field(default_factory=dict)  # of "active", "reference" and "region"
    layers: Sequence[Layer] | None = None  # these three are those of `open_layers`
    added_layers: Sequence[Layer] = ()
    map_flags: Mapping[str, Any] = field(default_factory=dict)
    views: Mapping[str, Any] = field(default_factory=dict)  # see `view_entries`
    selection: Sequence[int] | None = None
    position: Sequence[float] | None = None  # RAS+ mm, in place of `selection`
    keep_focus: bool = True  # with neither, select a sample's own voxel
    pins: Sequence[Sequence[int]] = ()
    regions: Sequence[tuple[str, str]] = ()  # the name, and the rest as `Region.as_full_text` writes it
    region_images: Sequence[str] = ()
    grid: SavedGrid | None = None  # of a scene that was saved
    doubts: Sequence[str] = ()  # about what was left out of it

    def with_paths(self, convert: Callable[[str], str]) -> Description:
        """This description with every file name passed through `convert`."""

        def of_field(spec: FieldSpec) -> FieldSpec:
            options = {
                name: convert(value)
                for name, value in spec.options().items()
                if name in _PATH_OPTIONS and isinstance(value, str)
            }
            return replace(spec.with_options(options), input=convert(spec.input) if spec.is_file else spec.input)

        def of_layer(layer: Layer) -> Layer:
            layer = layer.with_settings(**{name: convert(path) for name, path in layer.file_settings.items()})
            return (
                replace(layer, source=convert(layer.source))
                if layer.is_file and layer.source != WITH_STREAMLINES
                else layer
            )

        return replace(
            self,
            fields=tuple(map(of_field, self.fields)),
            layers=None if self.layers is None else list(map(of_layer, self.layers)),
            added_layers=list(map(of_layer, self.added_layers)),
            map_flags={
                name: convert(value) if name == "map_image" else value for name, value in self.map_flags.items()
            },
            region_images=list(map(convert, self.region_images)),
        )

    def relocated(self, folder: Path, renamed: Mapping[str, str] | None = None) -> Description:
        """Take the files in `renamed` from their new places, and look in `folder` for others that are missing."""

        def find(path: str) -> str:
            candidate = folder / Path(path).name
            found = str(candidate) if not Path(path).exists() and candidate.exists() else path
            return (renamed or {}).get(path, found)

        return self.with_paths(find)

    def check_settings(self) -> None:
        """Report a wrong setting now, not after a long read."""
        AnalysisSettings.from_dict(self.analysis)
        DisplaySettings.from_dict(self.display)
        FigureSettings.from_dict(self.figure)
        MapFlags.from_dict(self.map_flags)
        check_view_entries(self.views)

    def check_files(self) -> None:
        """Raise `MissingInput` for the first file that is not there, a saved layer's last."""

        def check(path: str, other_fix: str = "") -> str:
            if not Path(path).exists():
                fix = phrase("Put it back, or say where it is now{}.{}", _HOW_TO_RELOCATE, other_fix)
                raise MissingInput("The scene needs this file, which is not there.", fix, path)
            return path

        replace(self, layers=()).with_paths(check)
        self.with_paths(lambda path: check(path, " To do without it, remove its layer in the window, and save."))


def describe_state(state: State) -> Description:
    return Description(
        state.specs,
        state.analysis.to_dict(),
        state.display.to_dict(),
        state.figure.to_dict(),
        {"active": state.active + 1, "reference": state.reference + 1}
        | ({"region": state.region + 1} if state.regions else {}),
        layers=state.layers,
        views=view_entries(state),
        selection=state.selection,
        keep_focus=False,
        pins=state.pins,
        regions=[(region.name, region.as_full_text()) for region in state.regions],
        grid=SavedGrid(state.grid.shape, state.grid.affine),
    )


def _on_present_grid(description: Description, first: OpenField) -> Description:
    """Move the saved selection, pins and regions to the grid of `first` if it has changed, with a doubt."""
    grid = description.grid
    if not (grid and (grid.selection or grid.pins or grid.regions)) or is_on_grid(first.field, grid.shape, grid.affine):
        return description
    selection, pins, regions, doubt = grid.marks_moved_to(first.field)
    first.dataset = replace(first.dataset, notes=(*first.dataset.notes, doubt))
    is_whole = len(regions) == len(grid.regions)
    return replace(
        description,
        selection=selection if description.selection is grid.selection else description.selection,
        pins=[*pins, *description.pins[len(grid.pins) :]],
        regions=[*((one.name, one.as_full_text()) for one in regions), *description.regions[len(grid.regions) :]],
        choices={role: number for role, number in description.choices.items() if is_whole or role != "region"},
    )


def build_state(
    description: Description, progress: Progress = no_progress, base: State | None = None, keep_missing: bool = False
) -> State:
    """Open what `description` names. Settings that it leaves out carry over from `base`.

    With `keep_missing`, a saved layer whose file cannot be read stays in the list, and the rest opens.
    """
    description.check_settings()
    if description.fields[0].input == WITH_STREAMLINES and description.layers is None and not description.added_layers:
        own = layer_of(WITH_STREAMLINES).with_settings(in_slices=False)  # where they would hide the glyphs
        description = replace(description, added_layers=[own])
    has_files = any(layer.is_file for layer in (*(description.layers or ()), *description.added_layers))
    share = 0.7 if has_files else 1
    state = document_edits.start(base or State(), open_fields(description.fields, part_of(progress, 0, share)))
    state = document_edits.set_figure(document_edits.set_analysis(state, **description.analysis), **description.figure)
    state = document_edits.set_display(state, **description.display)
    layer_choices = description.layers, description.added_layers, description.map_flags
    state = open_layers(state, *layer_choices, part_of(progress, share, 1), keep_missing)
    try:
        description = _on_present_grid(description, state.fields[0])
        if description.position is not None:
            state = navigation.select_position(state, description.position)
        elif description.selection is not None or not description.keep_focus:
            state = navigation.select(state, description.selection)
        pins = tuple(dict.fromkeys(as_voxel(state.grid.check_voxels(pin)) for pin in description.pins))
        regions = [Region.from_text(name, text, state.grid.shape) for name, text in description.regions]
        state = with_view_entries(state, description.views)
    except InputError as error:
        raise error.about(description.fields[0].input) from None
    said = list(description.doubts)
    for path in description.region_images:
        regions += read_regions(path, state.grid, said)
    if said:
        first = state.fields[0]
        first.dataset = replace(first.dataset, notes=(*first.dataset.notes, *said))
    state = state.replace(pins=pins, regions=tuple(regions))
    for role, number in description.choices.items():
        state = document_edits.choose(state, role, number)
    return state
