"""Where a bundle's nodes lie on a field's grid. It depends on no setting of the analysis, so it can be kept."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.measures.profiles import doubts
from odfviewer.measures.profiles.course import Course
from odfviewer.measures.profiles.points import Arcs, flat_voxels

Batches = Callable[[], Iterable[Streamlines]]
"""Gives all of a bundle's streamlines afresh at each call, in batches."""

MOST_NODES = 10_000
_KEPT_POINTS = 3_000_000  # 60 MB; a larger bundle is read again for each pass
_POINTS_AT_ONCE = 200_000


class Cells(NamedTuple):
    """The C pairs of a voxel and a node that share points, sorted by voxel."""

    row: np.ndarray  # (C,) among the geometry's `voxels`
    node: np.ndarray  # (C,)
    points: np.ndarray  # (C,) how many


class _Passes:
    """Goes through a bundle as often as needed: from memory if it is small, and otherwise from its source."""

    def __init__(self, batches: Batches) -> None:
        self._batches = batches
        self._kept: list[Arcs] | None = None
        self._count = 0
        self.notes: tuple[str, ...] = ()

    def __call__(self, progress: Progress) -> Iterator[Arcs]:
        done = 0
        for arcs in self._read() if self._kept is None else self._kept:
            done += len(arcs.lengths)
            # The first pass does not know how many will come.
            progress(min(done / self._count, 1) if self._count else done / (done + 200_000))
            yield arcs
        self._count = done

    def _read(self) -> Iterator[Arcs]:
        kept, points = [], 0
        for lines in self._batches():
            arcs, points, self.notes = Arcs(lines), points + len(lines.points), lines.notes
            kept.append(arcs)
            if points > _KEPT_POINTS:
                kept.clear()
            yield arcs
        if points <= _KEPT_POINTS:
            self._kept = kept

    def members(self, course: Course, nodes: int, progress: Progress) -> Iterator[tuple[Arcs, np.ndarray, np.ndarray]]:
        step = _POINTS_AT_ONCE // nodes
        for arcs in self(progress):
            rows, backward = course.members(arcs)
            for first in range(0, len(rows), step):
                yield arcs, rows[first : first + step], backward[first : first + step]


@dataclass(frozen=True, eq=False)
class BundleGeometry:
    """A bundle of S streamlines, each turned one way and cut into N nodes, on one field's grid and mask."""

    positions: np.ndarray  # (N, 3) RAS+ mm: each node's mean point
    voxels: np.ndarray  # (V, 3): those of the field's mask that hold a point, in C order
    centres: np.ndarray  # (V, 3) RAS+ mm of those voxels
    cells: Cells
    streamline_count: int  # S, without the strays
    notes: tuple[str, ...]
    course: Course
    _passes: _Passes

    @classmethod
    def of(
        cls, field: OdfField, batches: Batches, nodes: int = 100, progress: Progress = no_progress
    ) -> BundleGeometry:
        """Read a bundle, at most twice. An empty one, or one that misses the field, raises `InputError`."""
        if not 2 <= nodes <= MOST_NODES:
            raise InputError(f"A profile cannot have {nodes} nodes.", f"Choose from 2 to {MOST_NODES:,}.")
        passes = _Passes(batches)
        course = Course.of(passes(part_of(progress, 0, 0.5)))
        inverse, total, count = np.linalg.inv(field.affine), np.zeros((nodes, 3)), 0
        tallies: list[tuple[np.ndarray, np.ndarray]] = []
        for arcs, rows, backward in passes.members(course, nodes, part_of(progress, 0.5, 1)):
            points = arcs.nodes(nodes, rows, backward)
            total, count = total + points.sum(axis=0, dtype=np.float64), count + len(rows)
            keys = flat_voxels(points, inverse, field.mask) * nodes + np.arange(nodes)
            keys = keys.astype(np.int32) if field.mask.size * nodes < 2**31 else keys  # which sorts faster
            tallies.append(np.unique(keys, return_counts=True))
            if sum(len(keys) for keys, _ in tallies[1:]) > max(len(tallies[0][0]), _POINTS_AT_ONCE):
                tallies = [_merged(tallies)]
        keys, counts = _merged(tallies)
        positions = total / count
        if not len(keys):
            raise doubts.misplaced(positions, field)
        flat, row = np.unique(keys // nodes, return_inverse=True)
        voxels = np.column_stack(np.unravel_index(flat, field.shape))
        centres, cells = transform_points(field.affine, voxels), Cells(row, keys % nodes, counts)
        notes = (
            *passes.notes,
            *doubts.about_strays(course, count),
            *doubts.about_shape(course, positions, centres[row], cells.node, counts, voxel_sizes(field.affine).max()),
            *doubts.about_placement(np.bincount(cells.node, counts, nodes) / count),
        )
        return cls(positions, voxels, centres, cells, count, notes, course, passes)

    def members(self, progress: Progress = no_progress) -> Iterator[tuple[Arcs, np.ndarray, np.ndarray]]:
        """The streamlines that count, a few at a time, with the `rows` and `backward` that `Arcs.nodes` takes."""
        return self._passes.members(self.course, len(self.positions), progress)


def _merged(tallies: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """One sorted list of keys with their counts, from several. Negative keys are dropped."""
    keys, counts = (np.concatenate(parts) for parts in zip(*tallies, strict=True))
    order = np.argsort(keys, kind="stable")
    order = order[keys[order] >= 0]
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return keys[order[starts]], np.add.reduceat(counts[order], starts)
