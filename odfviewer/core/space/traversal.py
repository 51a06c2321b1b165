"""Walking along polylines from voxel to voxel (Amanatides and Woo 1987)."""

from __future__ import annotations

import numpy as np

from odfviewer.core.parallel import kernel


@kernel()
def trace(points: np.ndarray, offsets: np.ndarray, inverse: np.ndarray, mask: np.ndarray, mark: bool) -> np.ndarray:
    """(N,) bool: which polylines cross a voxel of `mask`. With `mark`, set the voxels that they cross instead.

    `points` (P, 3) are in mm, and `inverse` (4, 4) takes them to voxel indices.
    """
    found = np.zeros(len(offsets) - 1, np.bool_)
    start, end, voxel = np.zeros(3), np.zeros(3), np.zeros(3, np.int64)
    for line in range(len(found)):
        for point in range(offsets[line], offsets[line + 1]):
            for axis in range(3):
                start[axis] = end[axis]
                end[axis] = inverse[axis, 3] + 0.5  # so that voxel i runs from i to i + 1
                for column in range(3):
                    end[axis] += inverse[axis, column] * points[point, column]
            if point == offsets[line]:
                continue
            enter, leave = 0.0, 1.0  # the part of the segment that lies on the grid
            for axis in range(3):
                step = end[axis] - start[axis]
                if step != 0:
                    low, high = -start[axis] / step, (mask.shape[axis] - start[axis]) / step
                    enter, leave = max(enter, min(low, high)), min(leave, max(low, high))
                elif not 0 <= start[axis] < mask.shape[axis]:
                    leave = -1.0
            if not enter < leave:
                continue
            for axis in range(3):
                place = start[axis] + enter * (end[axis] - start[axis])
                voxel[axis] = int(min(max(place, 0.0), mask.shape[axis] - 1.0))
            while True:
                if mark:
                    mask[voxel[0], voxel[1], voxel[2]] = True
                elif mask[voxel[0], voxel[1], voxel[2]]:
                    found[line] = True
                    break
                nearest, across = leave, -1
                for axis in range(3):
                    step = end[axis] - start[axis]
                    face = (voxel[axis] + (step > 0) - start[axis]) / step if step != 0 else np.inf
                    if face < nearest:
                        nearest, across = face, axis
                if across < 0:
                    break
                voxel[across] += 1 if end[across] > start[across] else -1
                if not 0 <= voxel[across] < mask.shape[across]:
                    break
            if found[line]:
                break
    return found
