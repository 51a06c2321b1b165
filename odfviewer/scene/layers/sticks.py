"""A layer of peaks or fixels. Its content is a `Sticks`."""

from __future__ import annotations

from dataclasses import dataclass

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.core.settings import setting
from odfviewer.core.space.frames import FRAMES, transform_points
from odfviewer.io.layers.sticks import read_sticks
from odfviewer.scene.layers.overlap import EMPTY, MISSES, grids_overlap
from odfviewer.scene.model.layer import Layer, LayerContent, LayerSettings
from odfviewer.scene.model.state import State

STICK_MEASURES = {
    "amplitude": "Lobe amplitude",
    "integral": "Lobe integral",
    "share": "Lobe share",
    "dispersion": "Lobe dispersion",
    "file": "The file's values",
}
_SOURCES = {
    "integral": "a fixel folder with afd.mif or fd.mif",
    "share": "a fixel folder with afd.mif or fd.mif",
    "dispersion": "a fixel folder with disp.mif",
    "file": "a data file of a fixel folder",
}


@dataclass(frozen=True)
class StickSettings(LayerSettings):
    color: str = setting(
        "choice",
        "direction",
        "Colour",
        "Colour the sticks by direction, plainly, or by a measure of their lobes.",
        choices={"direction": "Direction", "plain": "Plain"} | STICK_MEASURES,
    )
    size: float = setting("float", 1.0, "Size", "The length of a long stick, in voxels.", limits=(0.2, 3), step=0.05)
    threshold: float | None = setting(
        "float", None, "Hide below", "Hide the sticks of a smaller amplitude.", limits=(0, 1e30), unset="none"
    )
    scaled: bool = setting("bool", True, "Length shows amplitude", "Otherwise all sticks have one length.")
    frame: str | None = setting(
        "choice", None, "Frame", "The axes of the stored directions, in place of those assumed.", choices=FRAMES
    )


@dataclass(frozen=True)
class StickLayer(Layer):
    """Directions in each voxel, drawn as short lines."""

    settings: StickSettings = StickSettings()

    kind = "sticks"
    label = "Sticks"
    grid_rank = 0
    draws_lines = True

    @property
    def other_kind(self) -> str | None:
        return "series" if self.source.lower().endswith((".nii", ".nii.gz", ".mif")) else None

    def read(self, progress: Progress) -> LayerContent:
        sticks = read_sticks(self.source, progress)
        sample = sticks.voxels[:: 1 + len(sticks.voxels) // 30_000]
        return LayerContent(sticks, sticks.notes, points=transform_points(sticks.affine, sample))

    def problem(self, state: State, index: int) -> str | None:
        name = self.settings.color
        if name in _SOURCES and name not in state.content_of(self).measures:
            return f"{self.name} lacks the values for this colour. Choose another, or open {_SOURCES[name]}"
        return None

    @staticmethod
    def why_unseen(content: LayerContent, grid: OdfField) -> str | None:
        if content.points is None or not len(content.points):
            return EMPTY
        return None if grids_overlap(content.points, content.data.shape, content.data.affine, grid) else MISSES
