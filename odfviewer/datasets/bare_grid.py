"""A field with no ODFs, on whose grid peaks, an image or streamlines can be viewed alone."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.datasets.contents.identify import identify
from odfviewer.datasets.dataset import Dataset
from odfviewer.io.formats.table import read_source
from odfviewer.io.images import read_volume
from odfviewer.io.layers.sticks import read_sticks
from odfviewer.io.layers.streamlines import read_streamlines
from odfviewer.io.settings import InputSettings

_CELLS_ALONG_STREAMLINES = 90
_Grid = tuple[tuple[int, ...], np.ndarray, np.ndarray]  # shape, affine, and voxels (N, 3) with something to see


def bare_grid(path: str, settings: InputSettings, progress: Progress) -> Dataset | None:
    """The grid of a file that can only be a layer. None for any other, or if `settings` ask to read it as a field."""
    try:
        identity = None if settings.replace(orientation_check=True).changed() else identify(path, settings, progress)
    except InputError:
        return None
    if identity not in _GRIDS:
        return None
    shape, affine, voxels = _GRIDS[identity](path, progress)
    i, j, k = (np.median(voxels, axis=0) if len(voxels) else np.array(shape) // 2).astype(int).tolist()
    field = OdfField(affine, np.zeros(shape, bool), ShBasis(0), lambda voxels: np.zeros((len(voxels), 1)))
    holds = {"sticks": "peaks", "streamlines": "streamlines"}.get(identity, "a plain image")
    note = f"This file holds {holds} and no ODFs. The measures need ODFs: open a DWI or an ODF image with it."
    occupied = None
    if identity == "sticks":
        occupied = np.zeros(shape, bool)
        occupied[tuple(voxels.T)] = True
    return Dataset(path, field, settings, InputSettings(), {}, (note,), focus=(i, j, k), occupied=occupied)


def _of_image(path: str, progress: Progress) -> _Grid:
    volume = read_volume(path, progress)
    return volume.values.shape, volume.affine, np.argwhere(volume.values[::2, ::2, ::2]) * 2


def _of_color(path: str, progress: Progress) -> _Grid:
    source = read_source(Path(path), InputSettings(), progress)
    return source.shape, source.affine, np.argwhere(source.volume(0)[::2, ::2, ::2]) * 2


def _of_sticks(path: str, progress: Progress) -> _Grid:
    sticks = read_sticks(path, progress)
    return sticks.shape, sticks.affine, sticks.voxels


def _of_streamlines(path: str, progress: Progress) -> _Grid:
    points = read_streamlines(path, progress).points
    low, high = points.min(axis=0).astype(float), points.max(axis=0).astype(float)
    size = float(f"{max((high - low).max(), 1e-3) / _CELLS_ALONG_STREAMLINES:.1g}")
    affine = np.diag([size, size, size, 1])
    affine[:3, 3] = low - size
    sample = points[:: 1 + len(points) // 100_000]
    return tuple(((high - low) / size + 4).astype(int).tolist()), affine, np.round((sample - low) / size + 1)


_GRIDS = {
    "color": _of_color,
    "image": _of_image,
    "atlas": _of_image,
    "sticks": _of_sticks,
    "streamlines": _of_streamlines,
}
