"""Named sets of voxels."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.io.labels import read_labels
from odfviewer.scene.geometry import SliceGeometry

_RUN = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?,(\d{1,9}),(\d{1,9})")


@dataclass(frozen=True, eq=False)
class Region:
    """`voxels` (M, 3) of the scene's grid."""

    name: str
    voxels: np.ndarray


def voxels_inside(geometry: SliceGeometry, outline: np.ndarray) -> np.ndarray:
    """The slice's voxels (M, 3) whose centres lie inside `outline` (K, 2), in plane coordinates."""
    from matplotlib.path import Path as Outline

    cells = np.indices(geometry.cell_shape).reshape(2, -1).T
    return geometry.voxels(cells[Outline(outline).contains_points(geometry.to_plane(cells))])


def read_regions(path: str, field: OdfField) -> tuple[Region, ...]:
    """One region for each positive whole value of a label image; one in all for a mask or a map of fractions."""
    _, values = read_labels(path, field)
    voxels = np.argwhere(values > 0)
    if not len(voxels):
        raise InputError("No voxel of it is set within the open image.", "Give a mask in the same world space.", path)
    labels = values[tuple(voxels.T)].astype(np.int64)
    order = np.argsort(labels, kind="stable")
    found, starts = np.unique(labels[order], return_index=True)
    stem = Path(path).name.split(".")[0]
    return tuple(
        Region(stem if len(found) == 1 else f"{stem} {label}", group)
        for label, group in zip(found.tolist(), np.split(voxels[order], starts[1:]), strict=True)
    )


def encode_voxels(voxels: np.ndarray) -> str:
    """Runs along the first axis, as in "3-9,12,1 4,13,1": short enough for a scene file or a command line."""
    voxels = voxels[np.lexsort(voxels.T)]
    breaks = np.flatnonzero(np.any(np.diff(voxels, axis=0) != (1, 0, 0), axis=1)) + 1
    runs = ((run[0], run[-1, 0]) for run in np.split(voxels, breaks) if len(run))
    return " ".join(f"{i}{f'-{last}' if last > i else ''},{j},{k}" for (i, j, k), last in runs)


def decode_voxels(text: str, field: OdfField) -> np.ndarray:
    runs = []
    for word in text.split() or [""]:
        match = _RUN.fullmatch(word)
        if match is None:
            raise InputError(f"{word!r} is not a run of voxels.", 'Write I,J,K or I-I,J,K, as in "3-9,12,1 4,13,1".')
        first, last, j, k = (int(number or match[1]) for number in match.groups())
        field.check_voxels([[first, j, k], [last, j, k]])
        runs += [(i, j, k) for i in range(min(first, last), max(first, last) + 1)]
    return np.unique(runs, axis=0)
