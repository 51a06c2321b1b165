"""A bundle's profile, and the links between its nodes and the field's voxels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.core.space.streamlines import Streamlines
from odfviewer.measures.profiles.course import end_names
from odfviewer.measures.profiles.geometry import BundleGeometry
from odfviewer.measures.profiles.points import Arcs


@dataclass(frozen=True, eq=False)
class Profile:
    """Measures at the N nodes of a bundle. Each array is (N,), with NaN where a node has no value."""

    geometry: BundleGeometry
    mean: Mapping[str, np.ndarray]
    sd: Mapping[str, np.ndarray]  # over the node's points, with n - 1
    share_counted: Mapping[str, np.ndarray]  # of the node's points, those that have a value
    share_supported: np.ndarray  # those in a supported crossing; NaN with no test, or if only images were asked for
    share_matched: np.ndarray  # those with an own lobe; NaN if only images were asked for
    notes: tuple[str, ...]  # some are `Doubt`s
    _cell_values: Mapping[str, np.ndarray]  # (C,) each measure in the geometry's cells
    _is_turned: bool = False  # against the geometry

    @property
    def positions(self) -> np.ndarray:
        """(N, 3): each node's mean point, in RAS+ mm."""
        return self.geometry.positions[:: -1 if self._is_turned else 1]

    @property
    def ends(self) -> tuple[str, str]:
        """Where the first and the last node lie, such as ("left", "right")."""
        return end_names(self.geometry.course.span * (-1 if self._is_turned else 1))

    @property
    def streamline_count(self) -> int:
        return self.geometry.streamline_count

    def typical_voxel(self, node: int, name: str | None = None) -> tuple[int, int, int] | None:
        """A voxel of the field that many of a node's points lie in, and whose value of `name` is near their mean.

        It is None if the node lies outside the field.
        """
        cells = self.geometry.cells
        own = np.flatnonzero(cells.node == self._renumbered(node))
        if not len(own):
            return None
        misses = np.zeros(len(own))
        if name is not None and name in self._cell_values:
            misses = np.abs(self._cell_values[name][own] - self.mean[name][node])
            known = np.isfinite(misses)
            own, misses = (own[known], misses[known]) if known.any() else (own, np.zeros(len(own)))
        sparse = cells.points[own] < np.median(cells.points[own])
        distances = np.linalg.norm(self.geometry.centres[cells.row[own]] - self.positions[node], axis=1)
        best = own[np.lexsort((distances, -cells.points[own], misses, sparse))[0]]
        i, j, k = self.geometry.voxels[cells.row[best]].tolist()
        return i, j, k

    def node_of(self, voxel: ArrayLike) -> int | None:
        """The median node of the points in a voxel (3,) of the field, or None if it holds none."""
        rows, cells = np.flatnonzero((self.geometry.voxels == np.asarray(voxel)).all(axis=1)), self.geometry.cells
        if not len(rows):
            return None
        own = slice(*np.searchsorted(cells.row, [rows[0], rows[0] + 1]))
        totals = np.cumsum(cells.points[own])
        return self._renumbered(int(cells.node[own][np.searchsorted(totals, totals[-1] / 2)]))

    def nodes_along(self, streamlines: Streamlines) -> np.ndarray:
        """(P,) int: the node that each point of some of the bundle's `streamlines` belongs to."""
        arcs, sizes = Arcs(streamlines), np.diff(streamlines.offsets)
        shares = arcs.distances / np.repeat(np.maximum(arcs.lengths, 1e-30), sizes)
        backward = np.repeat(self.geometry.course.runs_backward(arcs) != self._is_turned, sizes)
        return np.rint(np.where(backward, 1 - shares, shares) * (len(self.positions) - 1)).astype(np.intp)

    def turned_like(self, positions: np.ndarray) -> Profile:
        """This profile, numbered from the same end as the same bundle of another scan, along `positions` (K, 3).

        It settles the ends of a diagonal bundle, which no rule can from one scan alone.
        """
        if (self.positions[-1] - self.positions[0]) @ (positions[-1] - positions[0]) >= 0:
            return self
        mean, sd, counted = (
            {name: values[::-1] for name, values in table.items()} for table in (self.mean, self.sd, self.share_counted)
        )
        return replace(
            self,
            mean=mean,
            sd=sd,
            share_counted=counted,
            share_supported=self.share_supported[::-1],
            share_matched=self.share_matched[::-1],
            _is_turned=not self._is_turned,
        )

    def _renumbered(self, node: int) -> int:
        return len(self.positions) - 1 - node if self._is_turned else node
