"""Everything that decides what is shown, as one immutable value that worker threads can hold."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.io.images import Volume
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.measures.voxel import Admat, VoxelAnalysis
from odfviewer.scene.fields import OpenField, PlacedSlice, field_labels
from odfviewer.scene.geometry import Frame, SliceGeometry, Voxel
from odfviewer.scene.regions import Region
from odfviewer.scene.settings import DisplaySettings, FigureSettings
from odfviewer.scene.slices import VoxelSet


class Highlight(NamedTuple):
    """A cell of the ADMAT; a whole column if `row` is None, a whole row if `column` is."""

    row: int | None
    column: int | None

    def covers(self, admat: Admat) -> np.ndarray:
        """(K,) bool: which of the ADMAT's points fall in it."""
        inside = np.ones(len(admat.points), bool)
        for wanted, actual in ((self.row, admat.rows), (self.column, admat.columns)):
            if wanted is not None:
                inside &= actual == wanted
        return inside


@dataclass(frozen=True, eq=False)
class State:
    fields: tuple[OpenField, ...] = ()
    active: int = 0  # the field that the panels show
    reference: int = 0  # the field that the others are compared against
    analysis: AnalysisSettings = AnalysisSettings()  # noqa: RUF009 - immutable
    display: DisplaySettings = DisplaySettings()  # noqa: RUF009
    figure: FigureSettings = FigureSettings()  # noqa: RUF009
    image: Volume | None = None  # the content of display.map_image
    camera: Frame | None = None  # None fits the mask
    selection: Voxel | None = None
    pins: tuple[Voxel, ...] = ()
    regions: tuple[Region, ...] = ()
    region: int = 0  # the chosen one
    pointed: Highlight | None = None
    clicked: Highlight | None = None
    revision: int = 0  # rises when a background result arrives in a field's cache

    def replace(self, **changes: Any) -> State:
        return replace(self, **changes)

    def differs(self, other: State, *names: str) -> bool:
        """Whether one of the attributes, such as "selection" or "display.map", is not the same in `other`."""
        return any(self.read(name) != other.read(name) for name in names)

    def read(self, name: str) -> Any:
        group, _, setting = name.partition(".")
        return getattr(getattr(self, group), setting) if setting else getattr(self, group)

    @property
    def grid(self) -> OdfField:
        return self.fields[0].field

    @property
    def current(self) -> OpenField:
        return self.fields[self.active]

    @cached_property
    def labels(self) -> list[str]:
        return field_labels(self.fields)

    @property
    def highlight(self) -> Highlight | None:
        return self.pointed or self.clicked

    @property
    def chosen_region(self) -> Region | None:
        return self.regions[self.region] if self.regions else None

    @property
    def outlined_regions(self) -> tuple[Region, ...]:
        """All of a few regions; of an atlas, just the chosen label."""
        return self.regions if len(self.regions) <= 12 else (self.regions[self.region],)

    @cached_property
    def geometry(self) -> SliceGeometry:
        axis, index = self._placed(0).geometry.axis, self.display.slice
        if index is None:
            index = self.selection[axis] if self.selection else self.grid.shape[axis] // 2
        return self._placed(min(index, self.grid.shape[axis] - 1)).geometry

    def _placed(self, index: int) -> PlacedSlice:
        return self.fields[0].placed(self.display.plane, index, self.display.convention == "radiological")

    @property
    def whole_frame(self) -> Frame:
        """The frame around the first field's mask. It is the same for every slice."""
        return self._placed(self.geometry.index).whole_frame

    @property
    def frame(self) -> Frame:
        return self.camera or self.whole_frame

    def slice_of(self, index: int) -> VoxelSet:
        return self.fields[index].slice(self.geometry.axis, self.geometry.index)

    def settings_of(self, index: int) -> AnalysisSettings:
        """The analysis settings for a field, with its Otsu threshold filled in once that is known."""
        if self.analysis.peam_threshold is not None:
            return self.analysis
        survey = self.fields[index].peam_survey(self.analysis).known
        return self.analysis.replace(peam_threshold=survey.threshold) if survey else self.analysis

    def analysis_of(self, index: int, voxel: Voxel | None = None) -> VoxelAnalysis | None:
        """The analysis of a voxel, by default the selected one; None where there is no ODF."""
        voxel = voxel or self.selection
        return self.fields[index].analysis(voxel, self.settings_of(index)) if self.fields and voxel else None

    @cached_property
    def voxel(self) -> VoxelAnalysis | None:
        return self.analysis_of(self.active)

    @property
    def pair(self) -> tuple[tuple[int, int], Admat] | None:
        """The pair of lobes that the panels show in place of the whole ODF."""
        number = self.display.pair
        if self.voxel is None or number is None or number > len(self.voxel.pairs):
            return None
        return self.voxel.pairs[number - 1]

    @property
    def admat(self) -> Admat | None:
        return self.pair[1] if self.pair else self.voxel.whole if self.voxel else None
