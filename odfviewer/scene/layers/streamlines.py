"""A layer of streamlines. Its content is a `Streamlines`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.settings import setting
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.datasets.samples import WITH_STREAMLINES, sample_streamlines
from odfviewer.io.formats.table import read_source
from odfviewer.io.layers.streamlines import NoStreamlines, read_streamlines
from odfviewer.io.settings import InputSettings
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.scene.layers.map import why_missing
from odfviewer.scene.layers.overlap import MISSES, are_inside
from odfviewer.scene.model.layer import Layer, LayerContent, LayerSettings
from odfviewer.scene.model.state import State


@dataclass(frozen=True)
class StreamlineSettings(LayerSettings):
    color: str = setting(
        "choice",
        "direction",
        "Colour",
        "Colour the streamlines by their direction, plainly, or by a measure of the voxels that they cross.",
        choices=lambda: (
            {"direction": "Direction", "plain": "Plain"} | {name: row.label for name, row in MEASURES.items()}
        ),
    )
    style: str = setting("choice", "lines", "Draw as", "How they are drawn in 3D.", choices=("lines", "tubes"))
    through: str = setting(
        "choice",
        "all",
        "Show",
        "Show all streamlines, or only those through the selected voxel or the chosen region.",
        choices={"all": "all streamlines", "voxel": "through the voxel", "region": "through the region"},
    )
    in_slices: bool = setting("bool", True, "In flat slices", "Draw them in the flat slices too, and not only in 3D.")
    reference: str | None = setting(
        "path", None, "Reference", "The image that places a .trk which has no transform of its own.", unset="none"
    )


@dataclass(frozen=True)
class StreamlineLayer(Layer):
    """A tractogram or a bundle."""

    settings: StreamlineSettings = StreamlineSettings()

    kind = "streamlines"
    label = "Streamlines"
    source_shows_kind = True
    grid_rank = 3
    draws_lines = True
    has_streamlines = True

    def read(self, progress: Progress) -> LayerContent:
        grid = None
        if self.settings.reference:
            image = read_source(Path(self.settings.reference), InputSettings(), no_progress)
            grid = image.shape, image.affine
        try:
            is_sample = self.source == WITH_STREAMLINES
            streamlines = sample_streamlines() if is_sample else read_streamlines(self.source, progress, reference=grid)
        except NoStreamlines:
            streamlines = Streamlines.of([])
        return LayerContent(streamlines, streamlines.notes)

    @staticmethod
    def why_unseen(content: LayerContent, grid: OdfField) -> str | None:
        points = content.data.points[:: 1 + len(content.data.points) // 100_000]
        if not len(points):
            return "holds no streamline, and is skipped"
        return None if are_inside(points, grid.shape, grid.affine).any() else MISSES

    def problem(self, state: State, index: int) -> str | None:
        if self.settings.through == "voxel" and state.selection is None:
            return "Select a voxel to see the streamlines through it"
        if self.settings.through == "region" and state.chosen_region is None:
            return "Draw or load a region to see the streamlines through it"
        return why_missing(state, self.settings.color, index) if self.settings.color in MEASURES else None
