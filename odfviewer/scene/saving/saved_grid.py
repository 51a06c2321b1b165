"""The grid that a scene file's voxel indices belong to. The image may have been written again on another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from odfviewer.core.field import OdfField, checked_voxels
from odfviewer.io.files.errors import Doubt
from odfviewer.scene.model.geometry import Voxel, as_voxel
from odfviewer.scene.model.regions import Region, carry_region, carry_voxels


@dataclass(frozen=True, eq=False)
class SavedGrid:
    """The grid, and the marks that were saved on it. Marks that flags add are on the image's present grid."""

    shape: Voxel
    affine: np.ndarray
    selection: Sequence[int] | None = None
    pins: Sequence[Sequence[int]] = ()
    regions: Sequence[tuple[str, str]] = ()

    def marks_moved_to(self, field: OdfField) -> tuple[Voxel | None, list[Voxel], list[Region], Doubt]:
        """The selection, pins and regions at the same places in the world on `field`, and the sentence that says so."""
        to_new = np.linalg.solve(field.affine, self.affine)

        def moved(voxels: Sequence[Sequence[int]]) -> list[Voxel]:
            checked = checked_voxels(np.reshape(voxels, (-1, 3)), self.shape)
            return list(map(as_voxel, carry_voxels(checked, to_new, field.shape)))

        saved = (Region.from_text(name, text, self.shape) for name, text in self.regions)
        regions = list(filter(len, (carry_region(region, to_new, field.shape) for region in saved)))
        pins, selection = moved(self.pins), moved([self.selection] if self.selection else [])
        sentence = "The image has another grid than when the scene was saved. Pins, regions and the selected voxel "
        sentence += "keep their places in mm, so check that they still lie on the same tissue."
        if lost := len(self.pins) + len(self.regions) - len(pins) - len(regions):
            sentence += f" Those that now lie outside it were left out: {lost}."
        return selection[0] if selection else None, pins, regions, Doubt(sentence)
