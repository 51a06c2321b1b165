"""Boxes of voxels: a slice along each of x, y and z, with start and stop given."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

VoxelBox = tuple[slice, ...]


def whole(shape: Sequence[int]) -> VoxelBox:
    return tuple(slice(0, size) for size in shape)


def shape_of(box: VoxelBox) -> tuple[int, ...]:
    return tuple(span.stop - span.start for span in box)


def grown(box: VoxelBox, margins: Sequence[int], shape: Sequence[int]) -> VoxelBox:
    """`box` with `margins` on both sides, as far as a volume of `shape` reaches."""
    return tuple(
        slice(max(0, span.start - margin), min(size, span.stop + margin))
        for span, margin, size in zip(box, margins, shape, strict=True)
    )


def within(box: VoxelBox, outer: VoxelBox) -> VoxelBox:
    """`box`, counted from the corner of `outer`."""
    return tuple(slice(span.start - to.start, span.stop - to.start) for span, to in zip(box, outer, strict=True))


def coarse(box: VoxelBox, steps: Sequence[int]) -> VoxelBox:
    """The cells that `box` touches, of a grid whose cells are `steps` voxels wide."""
    return tuple(slice(span.start // step, -(-span.stop // step)) for span, step in zip(box, steps, strict=True))


def cell_affine(steps: Sequence[float]) -> np.ndarray:
    """The 4x4 matrix from the indices of such cells to those of the voxels."""
    matrix = np.diag([*steps, 1.0])
    matrix[:3, 3] = (np.array(steps) - 1) / 2
    return matrix


def tiles(shape: Sequence[int], steps: Sequence[int]) -> list[VoxelBox]:
    """Boxes of `steps` voxels that cover `shape`, x fastest. The last along an axis may be shorter."""
    spans = [
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(shape, steps, strict=True)
    ]
    return [box[::-1] for box in itertools.product(*spans[::-1])]
