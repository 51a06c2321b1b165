"""What to tell the user about streamlines that do not make one sound bundle within the field."""

from __future__ import annotations

import numpy as np

from odfviewer.core.doubt import Doubt
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.space.frames import transform_points
from odfviewer.measures.profiles.course import Course, end_names

_FEW = 20  # streamlines
_LEAST_AGREEMENT = 0.6
_MOST_SPREAD = 35  # mm
_LEAST_BRANCH = 0.15  # of a node's points
_GAP_SHARE = 0.04  # of a node's points, which may lie between two branches
_LEAST_GAP = 8  # mm
_NEAR_TIE = 0.8
_LEAST_SPAN = 5  # mm
_MOST_OUTSIDE = 0.05
_CHECK_SPACE = "Check that both are of one subject and in one space"


def misplaced(positions: np.ndarray, field: OdfField) -> InputError:
    """The error for a bundle along `positions` (N, 3), in RAS+ mm, of which no point lies in the field."""
    middle = transform_points(field.affine, (np.array([field.shape]) - 1) / 2)[0]
    bundle, grid = (", ".join(f"{mm:z.0f}" for mm in place) for place in (positions.mean(axis=0), middle))
    cause = f"The bundle lies wholly outside the field: its middle is at ({bundle}) mm, and the field's at ({grid}) mm."
    return InputError(cause, f"{_CHECK_SPACE}.")


def about_strays(course: Course, kept: int) -> list[str]:
    if kept == course.count:
        return []
    return [
        f"Streamlines that stray more than {course.stray_distance:.0f} mm from the bundle's course were left out "
        f"({course.count - kept:,} of {course.count:,})."
    ]


def about_placement(inside: np.ndarray) -> list[str]:
    """The doubt about a bundle of which only the shares `inside` (N,) of each node's points lie in the field."""
    if 1 - inside.mean() <= _MOST_OUTSIDE and inside.all():
        return []
    empty = np.count_nonzero(inside == 0)
    nodes = f", among them all those of {empty} of the {len(inside)} nodes" if empty else ""
    return [
        Doubt(
            f"The bundle lies partly outside the field or its mask: {max(1 - inside.mean(), 0.01):.0%} of its points "
            f"have no value{nodes}. {_CHECK_SPACE}, and that the mask covers the bundle."
        )
    ]


def about_shape(
    course: Course, positions: np.ndarray, places: np.ndarray, nodes: np.ndarray, counts: np.ndarray, voxel_mm: float
) -> list[str]:
    """The doubts about a bundle along `positions` (N, 3) whose `nodes` (C,) have `counts` points at `places` (C, 3)."""
    if course.count < _FEW:
        few = f"The bundle has only {course.count} streamline{'s' * (course.count > 1)}"
        return [Doubt(f"{few}, so its profile and spread are unsure. Track it with more seeds."), *_about_ends(course)]
    gaps = _gaps(positions, places, nodes, counts)
    forked = np.mean(gaps > max(_LEAST_GAP, 2 * voxel_mm)) >= 0.1
    scattered = course.agreement < _LEAST_AGREEMENT or course.spread > _MOST_SPREAD
    if forked and (not scattered or gaps.max() > course.spread):
        return [
            Doubt(
                f"The bundle has two branches, up to {gaps.max():.0f} mm apart, and its profile mixes them. "
                "Give each branch as a bundle of its own."
            )
        ]
    if scattered:
        return [
            Doubt(
                f"The streamlines share no course, as in a whole-brain tractogram: they lie {course.spread:.0f} mm "
                "from their mean, so a node is no one place. Select one bundle from them first."
            )
        ]
    return _about_ends(course)


def _about_ends(course: Course) -> list[str]:
    """The doubt that a slightly different bundle would be numbered from its other end."""
    span = course.span
    if span.max() < _LEAST_SPAN:
        cause = f"The bundle's ends are only {np.linalg.norm(span):.0f} mm apart"
    elif -span.min() > _NEAR_TIE * span.max():
        cause = f"The bundle runs diagonally: its {end_names(span)[0]} end is also its "
        cause += f"{end_names(np.minimum(span, 0))[0]} end"
    else:
        return []
    return [Doubt(f"{cause}, so another scan may number its nodes the other way. Compare the nodes' positions.")]


def _gaps(positions: np.ndarray, places: np.ndarray, nodes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """At up to 20 nodes, the widest nearly empty stretch across the bundle with a branch on each side, in mm."""
    chosen = np.unique(np.linspace(0, len(positions) - 1, 20).round().astype(int))
    gaps, tangents = np.zeros(len(chosen)), np.gradient(positions, axis=0)
    lows = np.linspace(_LEAST_BRANCH, 1 - _LEAST_BRANCH - _GAP_SHARE, 67) + 1e-7  # off any exact share
    for slot, node in enumerate(chosen):
        own = np.flatnonzero(nodes == node)
        if (total := counts[own].sum()) < _FEW:
            continue
        weights, along = counts[own] / total, tangents[node] / max(np.linalg.norm(tangents[node]), 1e-20)
        across = places[own] - weights @ places[own]
        across -= np.outer(across @ along, along)  # streamlines that stop early are no branch
        offsets = across @ np.linalg.eigh((across.T * weights) @ across)[1][:, -1]
        order = np.argsort(offsets)
        low, high = offsets[order][np.searchsorted(np.cumsum(weights[order]), [lows, lows + _GAP_SHARE])]
        gaps[slot] = np.max(high - low)
    return gaps
