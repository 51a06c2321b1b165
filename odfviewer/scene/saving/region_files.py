"""Saving regions as images on the scene's grid."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.io.files.atomic import atomic_path, output_group
from odfviewer.io.files.cells import tsv_line
from odfviewer.io.images import check_image_name, write_image
from odfviewer.scene.model.regions import Region


def names_path(image: str | Path) -> Path:
    """The lookup table that goes with a label image."""
    return Path(image).with_name(Path(image).name[: -len(check_image_name(image))] + "_labels.tsv")


def save_mask(path: str | Path, region: Region, grid: OdfField, progress: Progress = no_progress) -> None:
    """Write an image that is 1 in the region and 0 elsewhere."""
    if names_path(path).exists():  # of a label image that this one replaces, and so about to name the wrong region
        save_labels(path, [region], grid, progress)
    else:
        write_image(path, _labels([region], grid)[0], grid.affine, progress)


def save_labels(path: str | Path, regions: Sequence[Region], grid: OdfField, progress: Progress = no_progress) -> int:
    """Write an image that numbers the regions from 1, and their names to `names_path`.

    A voxel of several regions takes the number of the smallest. Returns how many such voxels there are.
    """
    labels, shared = _labels(regions, grid)
    rows = "".join(tsv_line([str(number), region.name]) + "\n" for number, region in enumerate(regions, 1))
    with output_group([Path(path), names_path(path)]):
        write_image(path, labels, grid.affine, progress)
        with atomic_path(names_path(path)) as table:
            table.write_text("index\tname\n" + rows, encoding="utf-8")
    return shared


def _labels(regions: Sequence[Region], grid: OdfField) -> tuple[np.ndarray, int]:
    labels = np.zeros(grid.shape, np.uint8 if len(regions) < 256 else np.int32, order="F")
    is_shared = np.zeros(grid.shape, bool)
    # The largest first, so that a region inside another is not lost.
    for number, region in sorted(enumerate(regions, 1), key=lambda pair: -len(pair[1])):
        voxels = tuple(region.voxels.T)
        is_shared[voxels] = labels[voxels] > 0
        labels[voxels] = number
    return labels, int(np.count_nonzero(is_shared))
