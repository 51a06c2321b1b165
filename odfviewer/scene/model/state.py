"""Everything that decides what is shown, as one immutable value that worker threads can hold."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.measures.analysis.voxel import Admat, VoxelAnalysis
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.model.document import Document, Views
from odfviewer.scene.model.field_labels import field_labels
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.geometry import PLANES, Rectangle, SliceGeometry, Voxel
from odfviewer.scene.model.layer import ContentStatus, Layer, LayerContent
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.voxel_set import VoxelSet

DOCUMENT_PARTS = tuple(field.name for field in dataclasses.fields(Document))
VIEW_PARTS = tuple(field.name for field in dataclasses.fields(Views))


@lru_cache(maxsize=256)
def _reader(names: tuple[str, ...]) -> Callable[[Any], tuple[Any, ...]]:
    """A function that reads these attributes as a tuple. The first is read twice, so that even one gives a tuple."""
    return attrgetter(names[0], *names) if names else lambda _state: ()


@lru_cache(maxsize=8)
def _with_threshold(settings: AnalysisSettings, threshold: float) -> AnalysisSettings:
    return settings.replace(peam_threshold=threshold)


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


class NodeMark(NamedTuple):
    """A node of a bundle's profile, as the views mark it."""

    number: int
    position: tuple[float, ...]  # RAS+ mm


@dataclass(frozen=True, eq=False)
class Opened:
    """The fields and the layers' contents that were read from the files which a document names."""

    fields: tuple[OpenField, ...] = ()  # one for each of its specs
    contents: Mapping[Hashable, LayerContent] = dataclasses.field(default_factory=dict)  # by `Layer.content_key`


@dataclass(frozen=True, eq=False)
class Transient:
    """The part of the state that is neither saved nor undone: what is pointed at or picked just now."""

    pointed: Highlight | None = None
    clicked: Highlight | None = None
    pointed_lobe: int | None = None  # of the selected voxel in the active field, from 1
    clicked_lobe: int | None = None
    pointed_node: NodeMark | None = None  # of a profile
    chosen_layer: int | None = None  # the index of the one that was picked in the list
    shows_why: bool = False  # whether Metrics gives its reasons and the other measures
    marked_voxels: Region | None = None  # that a click in a panel has picked, as by a bar of a histogram


@dataclass(frozen=True, eq=False)
class State(Transient, Views, Document, Opened):
    """The whole scene at one moment: what was read, the document, the views, and what is being pointed at.

    Its properties cache nothing, so that `cache/watching.py` sees all that they read.
    """

    WATCHED_BY_SETTING: ClassVar[tuple[str, ...]] = ("display", "figure")

    def replace(self, **changes: Any) -> State:
        return dataclasses.replace(self, **changes)

    def differs(self, other: State, *names: str) -> bool:
        """Whether one of the attributes, such as "selection" or "display.glyphs", is not the same in `other`."""
        read = _reader(names)
        return read(self) != read(other)  # tuples take what is identical for equal

    def read(self, name: str) -> Any:
        """The value of an attribute such as "selection" or "display.glyphs"."""
        group, _, setting = name.partition(".")
        return getattr(getattr(self, group), setting) if setting else getattr(self, group)

    @property
    def document(self) -> Document:
        return Document(**{name: getattr(self, name) for name in DOCUMENT_PARTS})

    @property
    def grid(self) -> OdfField:
        """The first field, whose voxel grid every field and region of the scene shares."""
        return self.fields[0].field

    @property
    def current(self) -> OpenField:
        """The active field, which the panels show."""
        return self.fields[self.active]

    @property
    def labels(self) -> list[str]:
        """The name of each field."""
        return field_labels(self.fields)

    @property
    def highlight(self) -> Highlight | None:
        """The cell of the ADMAT that is lit in every panel."""
        return self.pointed or self.clicked

    @property
    def lit_lobe(self) -> int | None:
        """The number, from 1, of the lobe that is marked in every panel."""
        return self.pointed_lobe or self.clicked_lobe

    @property
    def chosen_region(self) -> Region | None:
        return self.regions[self.region] if self.regions else None

    @property
    def shown_regions(self) -> tuple[Region, ...]:
        """The regions that are not hidden, which the slices outline."""
        return tuple(region for region in self.regions if region.visible)

    @property
    def outlined_regions(self) -> tuple[Region, ...]:
        """The regions of the 3D view: all of a few on show, but of many, as from an atlas, only the chosen one."""
        shown = self.shown_regions
        return shown if len(shown) <= 12 else tuple(one for one in shown if one is self.chosen_region)

    @property
    def shown_layers(self) -> tuple[Layer, ...]:
        """The layers that are drawn, from the bottom up: those that are switched on and have their content."""
        return tuple(layer for layer in self.layers if layer.settings.visible and self.has_content(layer))

    def content_status(self, layer: Layer) -> ContentStatus:
        if not layer.is_file:
            return ContentStatus.COMPUTED
        if (content := self.contents.get(layer.content_key)) is None:
            return ContentStatus.PENDING
        return ContentStatus.READ if content.error is None else ContentStatus.MISSING

    def has_content(self, layer: Layer) -> bool:
        """Whether `content_of` can be asked for: the layer is neither pending nor missing."""
        return not layer.is_file or self.content_status(layer) is ContentStatus.READ

    def content_of(self, layer: Layer) -> Any:
        """A layer's data, read or computed: a `Volume`, `Streamlines` and so on, by its kind."""
        if not layer.is_file:
            return layer.compute(self)
        content = self.contents[layer.content_key]
        if content.error is not None:
            raise content.error
        return content.data

    @property
    def cursor_voxel(self) -> Voxel:
        return self.fields[0].nearest_voxel(self.cursor)

    def geometry_of(self, plane: str) -> SliceGeometry:
        """The slice through the cursor in one of `PLANES`."""
        return self.fields[0].geometry(plane, self.cursor_voxel, self.display.convention == "radiological")

    def view_of(self, plane: str) -> np.ndarray:
        """(3, 3): the world directions that point right, up and at the viewer, in any slice of a plane."""
        return self.fields[0].geometry(plane, (0, 0, 0), self.display.convention == "radiological").view

    def camera_of(self, plane: str) -> Rectangle | None:
        """The part of a plane that the user has zoomed to; None while the whole mask is fitted."""
        return self.cameras[PLANES.index(plane)]

    def whole_frame(self, geometry: SliceGeometry) -> Rectangle:
        """The frame around the first field's mask. It is the same for every slice of a plane."""
        return self.fields[0].whole_frame(geometry)

    def frame_of(self, geometry: SliceGeometry) -> Rectangle:
        """The part of a slice that its plane's camera shows. Three planes that are fitted share one scale."""
        if camera := self.camera_of(geometry.plane):
            return camera
        frame = self.whole_frame(geometry)
        if self.arrangement != "planes":
            return frame
        frames = [self.whole_frame(self.fields[0].geometry(plane, (0, 0, 0), False)) for plane in PLANES]
        return frame._replace(width=max(one.width for one in frames), height=max(one.height for one in frames))

    def slice_of(self, index: int, geometry: SliceGeometry) -> VoxelSet:
        """The ODFs of field `index` in a slice."""
        return self.fields[index].slice(geometry)

    def settings_of(self, index: int, need_threshold: bool = False) -> AnalysisSettings:
        """The analysis settings for a field. Its Otsu threshold is filled in if it is known, or if it is needed."""
        if self.analysis.peam_threshold is not None:
            return self.analysis
        slow = self.fields[index].peam_survey(self.analysis)
        survey = slow.get() if need_threshold else slow.if_ready()
        return _with_threshold(self.analysis, survey.threshold) if survey else self.analysis

    def analysis_of(self, index: int, voxel: Voxel | None = None) -> VoxelAnalysis | None:
        """The analysis of a voxel, by default the selected one; None where there is no ODF."""
        voxel = voxel or self.selection
        return self.fields[index].analysis(voxel, self.settings_of(index)) if self.fields and voxel else None

    def analyse_selection(self) -> VoxelAnalysis | None:
        """The analysis of the selected voxel in the active field, computed on first use and then kept."""
        return self.analysis_of(self.active)

    @property
    def shown_pair(self) -> tuple[tuple[int, int], Admat] | None:
        """The two lobes, and their ADMAT, that the panels show in place of the whole ODF."""
        voxel = self.analyse_selection()
        return voxel.pairs[self.pair - 1] if voxel and self.pair and self.pair <= len(voxel.pairs) else None

    @property
    def admat(self) -> Admat | None:
        """The ADMAT that the panels show: that of the chosen pair of lobes, or else of the whole ODF."""
        pair, voxel = self.shown_pair, self.analyse_selection()
        return pair[1] if pair else voxel.whole if voxel else None
