"""Telling SH by their values from other things that have as many volumes. All take some voxels' values (M, V)."""

from __future__ import annotations

import numpy as np

from odfviewer.core.sh import order_of, sh_matrix, to_mrtrix3
from odfviewer.core.sphere import icosphere

_FEWEST_VOXELS = 20
_USUAL_BASES = "mrtrix3", "descoteaux07-legacy"
_ROUNDING = 1e-4  # of the strong voxels' values

# The 15 components of a kurtosis tensor: as MRtrix3 and DIPY order them, and as DKE and DESIGNER do.
_KURTOSIS_ORDERS = (
    "xxxx yyyy zzzz xxxy xxxz xyyy xzzz yyyz yzzz xxyy xxzz yyzz xxyz xyyz xyzz",
    "xxxx yyyy zzzz xxxy xxxz xyyy yyyz xzzz yzzz xxyy xxzz yyzz xxyz xyyz xyzz",
    "xxxx xxxy xxxz xxyy xxyz xxzz xyyy xyyz xyzz xzzz yyyy yyyz yyzz yzzz zzzz",
)


def negative_share(values: np.ndarray) -> float:
    """How much of `values` is below 0, by size, so that a background which dips just under 0 hardly counts."""
    sizes = np.abs(np.nan_to_num(values, posinf=0, neginf=0)).astype(np.float64)
    return float(sizes[values < 0].sum() / sizes.sum()) if sizes.any() else 0.0


def has_no_mean(values: np.ndarray) -> bool:
    """Whether the first volume has either sign. In SH it is the ODF's mean."""
    return len(values) >= _FEWEST_VOXELS and negative_share(values[:, 0]) > 0.15


def are_coefficients(values: np.ndarray) -> bool:
    """Whether a positive first volume is followed by ones that are often negative, as no signal or amplitude is."""
    return negative_share(values[:, 0]) < 0.05 and negative_share(values[:, 1:]) > 0.3


def are_peaks(values: np.ndarray) -> bool:
    """Whether the values are peaks: vectors of three numbers each."""
    count = values.shape[1]
    if count % 3 or not len(values):
        return False
    vectors = np.nan_to_num(values, posinf=0, neginf=0).astype(np.float64).reshape(len(values), -1, 3)
    lengths = np.linalg.norm(vectors, axis=2)
    is_real = lengths.max(axis=1) > _ROUNDING * np.quantile(lengths.max(axis=1), 0.99)
    if not is_real.any():
        return False
    vectors, lengths = vectors[is_real], lengths[is_real]
    present = lengths > 0
    if np.allclose(lengths[present], 1, atol=1e-3) and (count == 3 or vectors[:, 0, 1:].any()):
        return True
    if count in (6, 9) and _are_perpendicular(vectors, lengths):
        return True
    if count > 6:
        # Absent peaks are NaN or 0, three at a time. SH may end in zeros too, but only after a whole order.
        used = present.sum(axis=1)
        is_packed = (present == (np.arange(count // 3) < used[:, None])).all(axis=1)
        is_dense = np.count_nonzero(vectors, axis=(1, 2)) == 3 * used
        ends_oddly = np.isin(used, [peaks for peaks in range(1, count // 3) if order_of(3 * peaks) is None])
        if is_packed.mean() > 0.95 and np.mean(is_dense & ends_oddly) > 0.1:
            return True
    is_sorted = np.all(lengths[:, 1:] <= 1.001 * lengths[:, :1], axis=1)
    return has_no_mean(vectors[:, 0]) and bool(is_sorted.mean() > 0.9) and not are_kurtosis_tensors(values)


def _are_perpendicular(vectors: np.ndarray, lengths: np.ndarray) -> bool:
    """Whether each voxel's `vectors` (M, P, 3) are at right angles, as a tensor's eigenvectors are."""
    products = np.abs(np.sum(vectors * np.roll(vectors, 1, axis=1), axis=2))
    is_square = np.all(products < 1e-4 * lengths * np.roll(lengths, 1, axis=1), axis=1)
    is_oblique = np.all(np.abs(vectors[:, 0]) > 1e-4 * lengths[:, :1], axis=1)  # zeros make right angles by chance
    return bool(np.mean(is_square & is_oblique) > 0.8)


def are_kurtosis_tensors(values: np.ndarray) -> bool:
    """Whether the values are fourth-order tensors, in a usual order, that are positive along most directions."""
    if values.shape[1] != 15 or not len(values := values[np.isfinite(values).all(axis=1)]):
        return False
    directions = dict(zip("xyz", icosphere(42).half.T, strict=True))
    as_sh = np.array([values @ to_mrtrix3(4, basis) for basis in _USUAL_BASES]) @ sh_matrix(4, icosphere(162).half).T
    # How far they dip below 0 as SH, in the basis that suits them best. The sharpest lobe dips by 0.15 of its height.
    dips = np.min(-as_sh.min(axis=2) / np.maximum(as_sh.max(axis=2), 1e-30), axis=0)
    for order in _KURTOSIS_ORDERS:
        names = order.split()
        kinds = [tuple(sorted(map(name.count, set(name)))) for name in names]
        repeats = np.array([{(4,): 1, (1, 3): 4, (2, 2): 6, (1, 1, 2): 12}[kind] for kind in kinds])
        terms = np.array([np.prod([directions[axis] for axis in name], axis=0) for name in names])
        axial, mixed = values[:, repeats == 1], values[:, repeats == 6]
        total = axial.sum(axis=1)
        # An isotropic tensor has three equal axial terms, and mixed ones of a third of that.
        is_balanced = (axial.min(axis=1) > 0.02 * total) & (mixed.sum(axis=1) > 0.1 * total) & (total > 0)
        kurtosis = (values * repeats) @ terms
        is_positive = (kurtosis > 0).mean(axis=1) > 0.9
        # Between crossing fibres the kurtosis is far from isotropic, and falls to 0.
        is_lobed = kurtosis.min(axis=1) > -0.3 * kurtosis.max(axis=1)
        if np.mean((is_balanced & is_positive & (dips > 0.16)) | (is_lobed & (dips > 0.25))) > 0.6:
            return True
    return False


def are_matrices(values: np.ndarray) -> bool:
    """Whether the values are all nine entries of symmetric 3 × 3 matrices."""
    if values.shape[1] != 9 or not len(values):
        return False
    return bool(np.allclose(values[:, [1, 2, 5]], values[:, [3, 6, 7]], rtol=1e-3, atol=0) and values[:, 4].all())
