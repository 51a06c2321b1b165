"""Putting one field on another's grid, so that the two can be compared voxel by voxel."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.core.basis import SampledBasis, ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField, VoxelReader
from odfviewer.core.messages import phrase
from odfviewer.core.sh import rotation_matrix
from odfviewer.core.signal import Signal
from odfviewer.core.space.frames import transform_points

_SAME_PLACE = 1e-3  # voxels
_NUDGE = 1e-4  # voxels; keeps rounding noise from scattering the points that lie midway between two voxels


def checked_transform(transform: ArrayLike) -> np.ndarray:
    """`transform` as a 4x4 float64 affine that can be inverted, or an `InputError`."""
    matrix = np.asarray(transform, dtype=np.float64)
    if matrix.shape == (3, 4):
        matrix = np.vstack([matrix, [0, 0, 0, 1]])
    fix = "Give four rows of four numbers, the last row 0 0 0 1, that take one scan's mm to the other's."
    if matrix.shape != (4, 4):
        raise InputError(f"The transform has {' by '.join(map(str, matrix.shape)) or 1} numbers.", fix)
    if not np.isfinite(matrix).all():
        raise InputError("The transform has a value that is not finite.", fix)
    if not np.allclose(matrix[3], [0, 0, 0, 1], rtol=0, atol=1e-6):
        raise InputError("The transform's last row is not 0 0 0 1; it may be transposed.", fix)
    stretches = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    if stretches[-1] <= 1e-6 * max(stretches[0], 1):
        raise InputError("The transform flattens space, so it cannot be inverted.", fix)
    return np.vstack([matrix[:3], [0, 0, 0, 1]])


def match_field(field: OdfField, onto: OdfField, transform: ArrayLike | None = None) -> OdfField:
    """`field` on the grid of `onto`. Each voxel takes the nearest ODF in the world: a blend would blunt its lobes.

    `transform` (4x4) takes `field`'s world coordinates to `onto`'s, in RAS+ mm. The ODFs turn with its rotation, mirror
    included, and ignore its stretch and shear. Nothing is read until it is asked for.
    """
    moved = np.eye(4) if transform is None else checked_transform(transform)
    to_source = np.linalg.solve(moved @ field.affine, onto.affine)
    left, _, right = np.linalg.svd(moved[:3, :3])
    rotation = left @ right
    is_turned = not np.allclose(rotation, np.eye(3), rtol=0, atol=1e-9)
    is_in_place = np.allclose(to_source, np.eye(4), rtol=0, atol=_SAME_PLACE / max(onto.shape))

    def nearest(voxels: np.ndarray) -> np.ndarray:
        places = np.floor(transform_points(to_source, voxels) + 0.5 + _NUDGE)
        return np.clip(places, -1, field.shape).astype(np.intp)

    if field.shape == onto.shape and is_in_place and np.allclose(moved, np.eye(4), rtol=0, atol=1e-9):
        _check_overlap(field.mask, onto)
        return field

    mask = np.zeros(onto.shape, bool, order="F")
    plane = np.moveaxis(np.indices((*onto.shape[:2], 1))[..., 0], 0, -1)
    for k in range(onto.shape[2]):
        plane[..., 2] = k
        sources = nearest(plane)
        inside = ((sources >= 0) & (sources < field.shape)).all(axis=-1)
        mask[:, :, k][inside] = field.mask[tuple(sources[inside].T)]
    _check_overlap(mask, onto)

    basis, turn = field.basis, None
    if is_turned and isinstance(basis, ShBasis):
        turn = rotation_matrix(basis.order, rotation)
    elif is_turned and isinstance(basis, SampledBasis):
        basis = SampledBasis(basis.directions @ rotation.T, basis.symmetric)

    def read(voxels: np.ndarray) -> np.ndarray:
        coefficients = field.coefficients(nearest(voxels))
        # In float64, so that how BLAS rounds for this many rows is lost in the cast back.
        return coefficients if turn is None else (coefficients @ turn).astype(np.float32)

    def read_eigenvalues(voxels: np.ndarray) -> np.ndarray:
        return np.asarray(field.eigenvalues(nearest(voxels)))

    def at_nearest(reader: VoxelReader) -> VoxelReader:
        return lambda voxels: reader(nearest(voxels))

    signal, fractions = field.signal, field.read_fractions
    if signal is not None:
        fit = signal.reconstruct
        turned = fit if fit is None or turn is None else lambda signals: fit(signals) @ turn
        signal = Signal(
            signal.gradients.rotated(rotation),
            at_nearest(signal.read),
            turned,
            signal.volumes,
            signal.noise.moved(nearest),
        )
    return OdfField(
        onto.affine,
        mask,
        basis,
        read,
        read_eigenvalues if field.has_tensor else None,
        signal=signal,
        read_fractions=fractions and at_nearest(fractions),
    )


def _check_overlap(mask: np.ndarray, onto: OdfField) -> None:
    if not (mask & onto.mask).any():
        raise InputError(
            "It does not overlap the reference: no place in the world has an ODF of both.",
            phrase(
                "Check the two headers and masks, or give a transform{(--transform)} from its world to the reference's."
            ),
        )
