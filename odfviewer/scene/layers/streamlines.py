"""A layer of streamlines. Its content is a `Streamlines`."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.settings import setting
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.datasets.samples import WITH_STREAMLINES, sample_streamlines
from odfviewer.io.formats.table import read_source
from odfviewer.io.layers.streamlines import NoStreamlines, read_streamlines, streamline_batches
from odfviewer.io.layers.trx_bundles import read_group
from odfviewer.io.settings import InputSettings
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.scene.layers.map import why_missing
from odfviewer.scene.layers.overlap import MISSES, are_inside
from odfviewer.scene.model.layer import Layer, LayerContent, LayerSettings
from odfviewer.scene.model.state import State

COLOR_HELP = "Colour the streamlines by direction, by the lobe that they follow, plainly, by profile, or by a measure."


def line_colors() -> dict[str, str]:
    """The ways to colour streamlines, with their labels."""
    own = {"direction": "Direction", "lobe": "Lobe followed", "plain": "Plain", "profile": "Profile"}
    return own | {name: row.label for name, row in MEASURES.items()}


@dataclass(frozen=True)
class LineSettings(LayerSettings):
    """How streamlines are drawn, be they read from a file or tracked."""

    color: str = setting("choice", "direction", "Colour", COLOR_HELP, choices=line_colors)
    style: str = setting("choice", "lines", "Draw as", "How they are drawn in 3D.", choices=("lines", "tubes"))
    in_slices: bool = setting("bool", True, "In flat slices", "Draw them in the flat slices too, and not only in 3D.")
    profile: bool = setting("bool", False, "Profile", "Take them as one bundle, and show a measure along it.")


@dataclass(frozen=True)
class StreamlineSettings(LineSettings):
    through: str = setting(
        "choice",
        "all",
        "Show",
        "Show all streamlines, or only those through the selected voxel or the chosen region.",
        choices={"all": "all streamlines", "voxel": "through the voxel", "region": "through the region"},
    )
    group: str | None = setting("text", None, "Group", "Read only this group of a .trx file.", unset="all")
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

    @property
    def name(self) -> str:
        return f"{self.settings.group} of {self.file_name}" if self.settings.group else self.file_name

    @cached_property
    def content_key(self) -> Hashable:
        return self.kind, self.source, tuple(self.file_settings.items()), self.settings.group

    @property
    def through(self) -> str:
        """Which streamlines are shown. Only those through the selected voxel can follow one of its lobes."""
        return "voxel" if self.settings.color == "lobe" else self.settings.through

    def linked_changes(self, name: str, value: Any) -> dict[str, Any]:
        if (name, value) == ("color", "lobe") or (name, value, self.settings.color) == (
            "through",
            "voxel",
            "direction",
        ):
            return {"color": "lobe", "through": "voxel"}
        if name == "through" and value != "voxel" and self.settings.color == "lobe":
            return {"color": "direction", "through": value}
        return {name: value}

    def can_count_all(self, read: Streamlines) -> bool:
        """Whether `batches` holds every streamline of the file, of which `read` are in memory."""
        return not (_is_thinned(read) and self.settings.reference)

    def batches(self, read: Streamlines, progress: Progress) -> Iterator[Streamlines]:
        """All of the layer's streamlines, in parts. The file is gone through again if only some of it was `read`."""
        if _is_thinned(read) and self.can_count_all(read):
            return streamline_batches(self.source, progress)
        return iter([read])

    def read(self, progress: Progress) -> LayerContent:
        if self.settings.group:
            streamlines = read_group(self.source, self.settings.group, progress)
            return LayerContent(streamlines, streamlines.notes)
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
        if self.through == "voxel" and state.selection is None:
            return "Select a voxel to see the streamlines through it"
        if self.through == "region" and state.chosen_region is None:
            return "Draw or load a region to see the streamlines through it"
        return why_missing(state, self.settings.color, index) if self.settings.color in MEASURES else None


def _is_thinned(read: Streamlines) -> bool:
    return len(read) < 0.6 * read.total  # thinning keeps half or fewer
