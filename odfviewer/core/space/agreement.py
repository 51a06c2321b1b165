"""How well directions, streamlines and labels from another file agree with a field."""

from __future__ import annotations

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.core.space.frames import transform_points
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.core.sphere import icosphere, unit

CLEARLY_BETTER = 0.15  # a difference between two results of `direction_fits`
_FEWEST_VOXELS, _MOST_VOXELS = 30, 400
_SLAB = 10  # voxels; a thinner field is a part of what an atlas covers


def _voxels_in_mask(field: OdfField, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The voxels (M, 3) of those `points` (N, 3), in RAS+ mm, that lie in the mask, and their rows (M,)."""
    voxels = np.floor(transform_points(np.linalg.inv(field.affine), points) + 0.5).astype(np.intp)
    rows = np.flatnonzero(((voxels >= 0) & (voxels < field.shape)).all(axis=1))
    rows = rows[field.mask[tuple(voxels[rows].T)]]
    return voxels[rows], rows


def direction_fits(field: OdfField, points: np.ndarray, vectors: np.ndarray, turns: np.ndarray) -> np.ndarray | None:
    """How well `vectors` (N, 3) at `points` (N, 3), in RAS+ mm, follow the ODFs after each of `turns` (T, 3, 3).

    Each result (T,) is 1 along the ODFs' maxima and about 0 for random directions. The first vector of each voxel
    counts, in the more anisotropic half of a sample of voxels. With too few of them, the result is None.
    """
    voxels, rows = _voxels_in_mask(field, points)
    first = np.unique(np.ravel_multi_index(tuple(voxels.T), field.shape), return_index=True)[1]
    if len(first) < _FEWEST_VOXELS:
        return None
    first = np.random.default_rng(0).permutation(first)[:_MOST_VOXELS]
    coefficients = field.coefficients(voxels[first])
    amplitudes = coefficients @ field.basis.matrix(icosphere(642).half)
    means = amplitudes.mean(axis=1)
    heights = amplitudes.max(axis=1) - means
    kept = (heights >= np.median(heights)) & (heights > 0.02 * np.abs(means))
    if np.count_nonzero(kept) < _FEWEST_VOXELS // 2:
        return None
    directions = unit(vectors[rows[first[kept]]])
    along = [np.sum(coefficients[kept] * field.basis.matrix(directions @ turn.T).T, axis=1) for turn in turns]
    return np.asarray(np.mean((np.array(along) - means[kept]) / heights[kept], axis=1))


def course_warning(streamlines: Streamlines, field: OdfField) -> str | None:
    """What to tell the user if streamlines do not run along the field's ODFs, or would if they were mirrored."""
    sample = streamlines.take(np.arange(0, len(streamlines), 1 + len(streamlines.points) // 50_000))
    tangents = sample.tangents()
    points, tangents = sample.points[tangents.any(axis=1)], tangents[tangents.any(axis=1)]

    def fit(move: np.ndarray) -> float | None:
        fits = direction_fits(field, transform_points(move, points), tangents, move[None, :3, :3])
        return None if fits is None else float(fits[0])

    own = fit(np.eye(4))
    if own is None or own > 0.6:
        return None
    moves = {"their coordinates were LPS and not RAS": np.diag([-1.0, -1, 1, 1])}
    for axis, name in enumerate(("first", "second", "third")):
        mirror = np.eye(4)
        mirror[axis, [axis, 3]] = -1, field.shape[axis] - 1
        moves[f"they were mirrored along the image's {name} axis"] = field.affine @ mirror @ np.linalg.inv(field.affine)
    best, how = max((fit(move) or 0, how) for how, move in moves.items())
    if best > max(own + CLEARLY_BETTER, 0.5):
        return f"The streamlines would follow the ODFs better if {how}. Save them again with the right reference image."
    if own < 0.2:
        return "The streamlines do not follow the ODFs, and no mirror image does. Check that both are in one space."
    return None


def overlap_warning(labels: np.ndarray, affine: np.ndarray, field: OdfField) -> str | None:
    """A warning if `labels` (X, Y, Z) lie mostly outside the field's mask, and most of that outside them."""
    step = 1 + max(labels.shape) // 96
    marked = np.argwhere(labels[::step, ::step, ::step] > 0) * step
    points = transform_points(affine, marked)
    places = transform_points(np.linalg.inv(field.affine), points)
    is_thin = (np.array(field.shape) < _SLAB) & (np.array(field.shape) == min(field.shape))
    points = points[((places >= -0.5) & (places < np.array(field.shape) - 0.5))[:, is_thin].all(axis=1)]
    own = field.masked_voxels()
    if not len(points) or not len(own):
        return None
    inside = len(_voxels_in_mask(field, points)[1]) / len(points)
    own = own[:: 1 + len(own) // 50_000]
    voxels = np.floor(transform_points(np.linalg.solve(affine, field.affine), own) + 0.5).astype(np.intp)
    voxels = voxels[((voxels >= 0) & (voxels < labels.shape)).all(axis=1)]
    covered = np.count_nonzero(labels[tuple(voxels.T)] > 0) / len(own)
    if inside > 0.5 or covered > 0.5:
        return None
    return (
        f"It overlaps the field poorly: {inside:.0%} of it lies on ODFs, and it covers {covered:.0%} of them. "
        "Check that both are of one subject and in one space."
    )
