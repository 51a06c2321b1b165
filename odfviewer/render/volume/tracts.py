"""Streamlines as shapes, with no more detail than can be drawn in good time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from odfviewer.core.streamlines import Streamlines


class Budget(NamedTuple):
    points: int
    step: float  # in voxels: points are dropped until they are this far apart, and only then whole streamlines


LINES = Budget(1_200_000, 1.0)
TUBES = Budget(120_000, 1.0)  # ten triangles a point
MOVING = Budget(60_000, 6.0)


def within_budget(streamlines: Streamlines, budget: Budget, voxel_size: float) -> Streamlines:
    """Evenly fewer points of each streamline, its ends among them, and if need be evenly fewer streamlines."""
    count = len(streamlines.points)
    if count <= budget.points:
        return streamlines
    starts = streamlines.offsets[:-1]
    step = float(np.median(np.linalg.norm(streamlines.points[starts + 1] - streamlines.points[starts], axis=1)))
    stride = max(1, min(math.ceil(count / budget.points), int(budget.step * voxel_size / max(step, 1e-6))))
    lengths = np.diff(streamlines.offsets)
    counts = 1 + -(-(lengths - 1) // stride)
    every = math.ceil(counts.sum() / budget.points)
    starts, lengths, counts = starts[::every], lengths[::every], counts[::every]
    offsets = np.concatenate([[0], np.cumsum(counts)])
    along = np.arange(offsets[-1]) - np.repeat(offsets[:-1], counts)
    rows = np.repeat(starts, counts) + np.minimum(along * stride, np.repeat(lengths - 1, counts))
    return Streamlines(streamlines.points[rows], offsets, streamlines.total, streamlines.notes)
