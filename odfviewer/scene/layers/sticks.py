"""A layer of peaks or fixels. Its content is a `Sticks`."""

from __future__ import annotations

from dataclasses import dataclass

from odfviewer.core.parallel import Progress
from odfviewer.core.settings import setting
from odfviewer.core.space.frames import FRAMES, transform_points
from odfviewer.io.layers.sticks import read_sticks
from odfviewer.scene.model.layer import Layer, LayerContent, LayerKind, LayerSettings


@dataclass(frozen=True)
class StickSettings(LayerSettings):
    color: str = setting(
        "choice", "direction", "Colour", "Colour the sticks by direction, or plainly.", choices=("direction", "plain")
    )
    size: float = setting("float", 1.0, "Size", "The length of a long stick, in voxels.", limits=(0.2, 3), step=0.05)
    threshold: float | None = setting(
        "float", None, "Hide below", "Hide the sticks of a smaller amplitude.", limits=(0, 1e30), unset="none"
    )
    scaled: bool = setting("bool", True, "Length shows amplitude", "Otherwise all sticks have one length.")
    frame: str | None = setting(
        "choice", None, "Frame", "The axes of the stored directions, in place of those assumed.", choices=FRAMES
    )


def _read(layer: Layer, progress: Progress) -> LayerContent:
    sticks = read_sticks(layer.source, progress)
    sample = sticks.voxels[:: 1 + len(sticks.voxels) // 30_000]
    return LayerContent(sticks, sticks.notes, points=transform_points(sticks.affine, sample))


KIND = LayerKind("Sticks", StickSettings, _read)
