"""ODFs from a volume by structure-tensor analysis (Trinkle et al. 2018)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from odfviewer.core.kernels.aligned_arrays import aligned_zeros
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.sh import coefficient_count
from odfviewer.core.space.boxes import VoxelBox, coarse, grown, shape_of, whole
from odfviewer.core.space.frames import voxel_sizes
from odfviewer.reconstruct.structure.gaussian import SLAB, derivative, filter_slabs, radius_of, smoothing
from odfviewer.reconstruct.structure.kernels import WORK_SHAPE, add_plane, least_varying, legendre_steps

UM_PER_MM = 1000.0
_PRODUCTS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
_LARGEST_EXPONENT = 40  # of the intensities once scaled: their squares fit float32, with most of its range below


@dataclass(frozen=True, eq=False)
class Scales:
    """The `affine` from a volume's voxels to RAS+ mm, and the widths in µm of the derivative and the neighbourhood."""

    affine: np.ndarray
    sigma_d: float
    sigma_n: float

    @property
    def voxel_size(self) -> np.ndarray:
        """The voxel's size (3,) in µm."""
        return UM_PER_MM * voxel_sizes(self.affine)

    @property
    def halo(self) -> list[int]:
        """How many voxels away, along each axis, an intensity still bears on a tensor."""
        return [radius_of(self.sigma_d / size) + radius_of(self.sigma_n / size) for size in self.voxel_size]


def directions(
    values: np.ndarray, scales: Scales, core: VoxelBox | None = None, progress: Progress = no_progress
) -> Iterator[np.ndarray]:
    """For each plane of z in the box `core` of `values` (X, Y, Z), yield (4, Y, X) float32: a world vector and the FA.

    The FA is -1 where there is no direction: the volume is flat there, or a value within the halo is not finite.
    With `scales.halo` voxels around `core`, or all that the volume has, the result is that of the whole volume.
    """
    core = core or whole(values.shape)
    width, height, _ = shape_of(core)
    to_world = scales.affine[:3, :3] / voxel_sizes(scales.affine)
    for slab in _tensors(values, scales, core, progress):
        found = np.empty((4, *slab.shape[1:]), np.float32)
        least_varying(slab.reshape(6, -1), np.ascontiguousarray(to_world), found.reshape(4, -1))
        yield from found[:, :, :height, :width].swapaxes(0, 1)


def block_odfs(
    planes: Iterable[np.ndarray],
    shape: Sequence[int],
    block: Sequence[int],
    order: int,
    fa_threshold: float = 0.0,
    mask: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The mean SH (A, B, C, coefficients) of the kept directions in each block, and their number (A, B, C).

    `planes` are those of `directions` for a box of `shape`, as is `mask`. A block that keeps none is 0.
    """
    sums = np.zeros((*shape_of(coarse(whole(shape), block))[::-1], coefficient_count(order)))
    steps, work = legendre_steps(order), aligned_zeros(WORK_SHAPE, np.float32)
    for z, plane in enumerate(planes):
        kept = plane[3] >= fa_threshold
        if mask is not None:
            kept &= mask[:, :, z].T
        add_plane(np.ascontiguousarray(plane[:3]), kept, block[0], block[1], steps, work, sums[z // block[2]])
    sums = sums.transpose(2, 1, 0, 3)
    counts = np.rint(sums[..., 0] / steps[0, 0, 0]).astype(np.int64)
    return (sums / np.maximum(counts, 1)[..., None]).astype(np.float32), counts


def _tensors(values: np.ndarray, scales: Scales, core: VoxelBox, progress: Progress) -> Iterator[np.ndarray]:
    """Slabs (6, planes, Y, X or more) of the structure tensor over `core`, along the voxel axes, in no fixed unit."""
    sizes = scales.voxel_size
    around = grown(core, [radius_of(scales.sigma_n / size) for size in sizes], values.shape)
    read = grown(core, scales.halo, values.shape)
    smooth = [smoothing(scales.sigma_d / size) for size in sizes]
    gradient = [
        [*smooth[:axis], derivative(scales.sigma_d / size, sizes.min() / size), *smooth[axis + 1 :]]
        for axis, size in enumerate(sizes)
    ]
    gradients = filter_slabs(([slab] * 3 for slab in _scaled_slabs(values[read].T, progress)), read, around, gradient)
    products = ([slab[i] * slab[j] for i, j in _PRODUCTS] for slab in gradients)
    return filter_slabs(products, around, core, [[smoothing(scales.sigma_n / size) for size in sizes]] * 6)


def _scaled_slabs(planes: np.ndarray, progress: Progress) -> Iterator[np.ndarray]:
    """As float32, times a power of two: that changes no direction by a bit, and keeps any unit's squares in range."""
    is_real = planes.dtype.kind == "f"
    if is_real:
        largest = max(float(np.abs(plane).max(where=np.isfinite(plane), initial=0)) for plane in planes)
    else:
        largest = 256.0**planes.itemsize
    exponent = _LARGEST_EXPONENT - math.frexp(largest)[1]
    for start in range(0, len(planes), SLAB):
        progress(start / len(planes))
        slab = planes[start : start + SLAB]
        if is_real:
            slab = np.where(np.isfinite(slab), slab, np.nan)
        if planes.itemsize > 4 or exponent > 127:
            yield np.ldexp(slab.astype(np.float64), exponent).astype(np.float32, order="C")
        else:
            yield np.multiply(slab, 2.0**exponent, dtype=np.float32, order="C")
