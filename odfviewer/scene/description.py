"""A scene as plain values, before anything is opened. Scene files and command lines both come down to this."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.io.images import read_volume
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene import edits
from odfviewer.scene.fields import FieldSpec, open_fields
from odfviewer.scene.geometry import as_voxel
from odfviewer.scene.regions import Region, decode_voxels, encode_voxels, read_regions
from odfviewer.scene.settings import DisplaySettings, FigureSettings
from odfviewer.scene.state import State

_PATH_OPTIONS = ("transform", *(name for name, row in InputSettings.table().items() if row.kind == "path"))


class MissingInput(InputError):
    """A file that a scene refers to is not where it was."""


@dataclass(frozen=True)
class Description:
    """Settings that are not named keep the value that they get on opening. Fields and regions count from 1."""

    fields: tuple[FieldSpec, ...]
    analysis: Mapping[str, Any] = field(default_factory=dict)
    display: Mapping[str, Any] = field(default_factory=dict)
    figure: Mapping[str, Any] = field(default_factory=dict)
    choices: Mapping[str, int] = field(default_factory=dict)  # of "active", "reference" and "region"
    camera: Sequence[float] | None = None
    selection: Sequence[int] | None = None
    keep_focus: bool = True  # with no selection, select a sample's own voxel
    pins: Sequence[Sequence[int]] = ()
    regions: Sequence[tuple[str, str]] = ()  # name, and voxels as runs
    region_images: Sequence[str] = ()

    def with_paths(self, convert: Callable[[str], str]) -> Description:
        """The same, with every file name passed through `convert`."""
        fields = []
        for spec in self.fields:
            options = {name: convert(value) for name, value in spec.options().items() if name in _PATH_OPTIONS}
            fields.append(
                replace(spec.with_options(options), input=spec.input if spec.is_sample else convert(spec.input))
            )
        display = dict(self.display)
        if isinstance(display.get("map_image"), str):
            display["map_image"] = convert(display["map_image"])
        return replace(
            self, fields=tuple(fields), display=display, region_images=list(map(convert, self.region_images))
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

    def check_files(self) -> None:
        def check(path: str) -> str:
            if not Path(path).exists():
                fix = "Put it back, or say where it is now (on the command line, with --relocate FOLDER)."
                raise MissingInput("The scene needs this file, which is not there.", fix, path)
            return path

        self.with_paths(check)


def describe_state(state: State) -> Description:
    return Description(
        tuple(opened.spec for opened in state.fields),
        state.analysis.to_dict(),
        state.display.to_dict(),
        state.figure.to_dict(),
        {"active": state.active + 1, "reference": state.reference + 1}
        | ({"region": state.region + 1} if state.regions else {}),
        state.camera,
        state.selection,
        keep_focus=False,
        pins=state.pins,
        regions=[(region.name, encode_voxels(region.voxels)) for region in state.regions],
    )


def build_state(description: Description, progress: Progress = no_progress, base: State | None = None) -> State:
    """Open what `description` names. Settings that it leaves out carry over from `base`."""
    base = base or State()
    description.check_settings()
    state = edits.start(base, open_fields(description.fields, progress))
    state = edits.set_figure(edits.set_analysis(state, **description.analysis), **description.figure)
    display = dict(description.display)
    if path := display.get("map_image"):
        state = edits.set_image(state, path, read_volume(path))
    state = edits.set_display(state, plane=display.get("plane", state.display.plane))
    try:
        if description.selection is not None or not description.keep_focus:
            state = edits.select(state, description.selection)
        pins = tuple(dict.fromkeys(as_voxel(state.grid.check_voxels(pin)) for pin in description.pins))
        regions = [Region(name, decode_voxels(runs, state.grid)) for name, runs in description.regions]
        count = state.grid.shape[state.geometry.axis]
        if (display.get("slice") or 0) >= count:
            raise InputError(
                f"There is no {state.display.plane} slice {display['slice']}.", f"Choose from 0 to {count - 1}."
            )
    except InputError as error:
        raise error.about(description.fields[0].input) from None
    for path in description.region_images:
        regions += read_regions(path, state.grid)
    state = edits.set_display(state.replace(pins=pins, regions=tuple(regions)), **display)
    for role, number in description.choices.items():
        state = edits.choose(state, role, number)
    return edits.set_camera(state, description.camera)
