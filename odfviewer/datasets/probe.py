"""A few voxels of an image, from which to judge what it holds."""

from __future__ import annotations

import numpy as np

from odfviewer.io.source import Source

_PROBES = 2000
_TISSUE_FROM = 0.4  # of the brightest voxels


def typical_voxels(source: Source) -> np.ndarray:
    """The values (M, V) of some voxels that are bright in the first volume, from as little of the file as will do."""
    values = probe_voxels(source)
    values = values[np.isfinite(values).all(axis=1)]
    return values[values[:, 0] >= np.sort(values[:, 0])[(len(values) - 1) // 2]] if len(values) else values


def tissue_voxels(source: Source, excluded: tuple[int, ...] = ()) -> np.ndarray:
    """The values (M, V) of some voxels of a DWI that are no background, however little of the image the tissue fills.

    They are chosen by their mean, since choosing by one volume would make that volume look brighter than it is.
    The `excluded` volumes have no say, and hold 0.
    """
    values = probe_voxels(source, min(set(range(source.volume_count)) - set(excluded))).copy()
    values[:, list(excluded)] = 0
    values = values[np.isfinite(values).all(axis=1)]
    if not len(values):
        return values
    means = values.mean(axis=1, dtype=np.float64)
    median, bright = np.quantile(means, [0.5, 0.99])
    return values[means >= max(median, _TISSUE_FROM * bright)]


def probe_voxels(source: Source, volume: int = 0) -> np.ndarray:
    """The values (M, V) of some voxels not empty in `volume`, from the slice nearest the middle that has any."""

    def probe() -> np.ndarray:
        slowest = source.slowest_axis
        size = source.shape[slowest]
        for index in sorted(range(size), key=lambda index: abs(index - size // 2)):
            plane = source.plane(slowest, index, volume)
            voxels = np.insert(np.argwhere(np.isfinite(plane) & source.is_filled(plane)), slowest, index, axis=1)
            values = source.read(voxels[:: len(voxels) // _PROBES + 1])
            if len(values := values[values.any(axis=1)]):
                return values
        return np.zeros((0, source.volume_count), np.float32)

    return source.remember("probe", volume, probe)
