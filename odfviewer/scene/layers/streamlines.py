"""A layer of streamlines. Its content is a `Streamlines`."""

from __future__ import annotations

from dataclasses import dataclass

from odfviewer.core.parallel import Progress
from odfviewer.core.settings import setting
from odfviewer.datasets.samples import WITH_STREAMLINES, sample_streamlines
from odfviewer.io.layers.streamlines import read_streamlines
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.scene.model.layer import Layer, LayerContent, LayerKind, LayerSettings


@dataclass(frozen=True)
class StreamlineSettings(LayerSettings):
    color: str = setting(
        "choice",
        "direction",
        "Colour",
        "Colour the streamlines by their direction, plainly, or by a measure of the voxels that they cross.",
        choices={"direction": "Direction", "plain": "Plain"} | {name: row.label for name, row in MEASURES.items()},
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


def _read(layer: Layer, progress: Progress) -> LayerContent:
    is_sample = layer.source == WITH_STREAMLINES
    streamlines = sample_streamlines() if is_sample else read_streamlines(layer.source, progress)
    return LayerContent(streamlines, streamlines.notes)


KIND = LayerKind("Streamlines", StreamlineSettings, _read)
