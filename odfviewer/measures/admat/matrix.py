"""One angle-distance map and its matrix in full, for showing where the metrics come from."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from odfviewer.measures.admat.envelope import columns_from, read_tops, rows_of, score
from odfviewer.measures.grid import Grid
from odfviewer.measures.settings import AnalysisSettings


@dataclass(frozen=True, eq=False)
class Admat:
    """The angle-distance map and matrix of K points of an ODF. Rows and columns count from 0; row 0 is outermost."""

    points: np.ndarray  # (K,) indices into the analysis' directions
    reference: int  # index into the same directions
    angles: np.ndarray  # (K,) from the reference, in radians
    radii: np.ndarray  # (K,) from 0 to 1
    rows: np.ndarray  # (K,)
    columns: np.ndarray  # (K,)
    counts: np.ndarray  # (Nc, Na), N(i, j)
    weighted: np.ndarray  # (Nc, Na), M(i, j)
    filled: np.ndarray  # (Nc, Na) bool; an empty sector follows its neighbours
    empty_columns: np.ndarray  # (Na,) bool
    first_row: int | None  # the first and last resolved rows
    last_row: int | None
    length_ratio: float
    separability: float
    uncertainty: float

    @property
    def resolved(self) -> bool:
        return self.first_row is not None

    def runs(self, row: int) -> list[tuple[int, int]]:
        """Each run of filled cells in `row`, as its first column and the column after its last."""
        edges = np.flatnonzero(np.diff(self.filled[row], prepend=False, append=False)).tolist()
        return list(zip(edges[::2], edges[1::2], strict=True))

    def widths(self, row: int) -> list[float]:
        """The width of each lobe in `row`, in radians."""
        return [(stop - start) * math.pi / (2 * self.filled.shape[1]) for start, stop in self.runs(row)]


def make_admat(grid: Grid, radii: np.ndarray, points: np.ndarray, reference: int, settings: AnalysisSettings) -> Admat:
    """Build the `Admat` of `points`, indices into `grid.whole`, whose distances from the centre are `radii` (K,)."""
    na, nc = settings.na, settings.nc
    angles = np.arccos(np.minimum(np.abs(grid.whole[points] @ grid.whole[reference]), 1))
    rows, columns = rows_of(radii, nc), columns_from(grid, reference, na)[points % grid.size]
    counts = np.bincount(rows * na + columns, minlength=nc * na).reshape(nc, na)
    weighted = np.cumsum(counts * settings.weight_base ** -np.arange(nc)[:, None], axis=0)
    empty = counts.sum(axis=0) == 0
    tops = np.where(empty, -1, np.argmax(counts > 0, axis=0)).astype(np.int64)
    first, last, width, second_width = read_tops(tops)
    filled = np.arange(nc)[:, None] >= tops
    limits = (first, last) if last >= 0 else (None, None)
    metrics = map(as_decimal, score(first, last, width + second_width, na, nc))
    return Admat(points, reference, angles, radii, rows, columns, counts, weighted, filled, empty, *limits, *metrics)


def as_decimal(value: float) -> float:
    """The shortest decimal that is `value` in float32: 0.9, where a plain conversion would print 0.8999999762."""
    return float(str(np.float32(value)))
