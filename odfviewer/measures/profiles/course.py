"""The course that a bundle takes: which way each streamline runs along it, which stray from it, and its ends' names.

A streamline's outline is the sum of an even part, which reversing it keeps, and an odd part, which reversing negates.
The odd parts' first principal axis tells the two ways apart, also in a U. Only sums are needed, so neither the order
nor the direction of the streamlines matters.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.measures.profiles.points import Arcs

_HALF = 6  # points in half an outline
_STRAY_SPREADS = 4  # so at most one streamline in 16 can be a stray
_STRAY_MM = 10  # nearer than this, none is
_END_NAMES = (("left", "right"), ("posterior", "anterior"), ("inferior", "superior"))


@dataclass(frozen=True, eq=False)
class Course:
    even: np.ndarray  # (3 H,) mm: the mean of the points that lie equally far from both ends
    odd: np.ndarray  # (3 H,) mm: half the step from the first of such a pair to the second
    spread: float  # mm: the streamlines' root mean square distance from the course
    agreement: float  # the share of the odd parts' squares that lies along `odd`: 1 if parallel, 1/3 if any way
    count: int  # of streamlines that have a length

    @classmethod
    def of(cls, batches: Iterable[Arcs]) -> Course:
        count, squares, evens, products = 0, 0.0, np.zeros(3 * _HALF), np.zeros((3 * _HALF, 3 * _HALF))
        for arcs in batches:
            _, even, odd = _parts(arcs)
            count, squares = count + len(even), squares + float(np.vdot(even, even))
            evens += even.sum(axis=0)
            products += odd.T @ odd
        if not count:
            raise InputError("The bundle has no streamline of any length.", "Check the tractography that made it.")
        even, (sizes, axes) = evens / count, np.linalg.eigh(products / count)
        odd = axes[:, -1] * np.sqrt(sizes[-1])
        variance = squares / count - even @ even + sizes[:-1].sum()
        forward = odd if odd[np.abs(odd[:3]).argmax()] >= 0 else -odd
        return cls(even, forward, float(np.sqrt(max(variance, 0) / _HALF)), sizes[-1] / max(sizes.sum(), 1e-30), count)

    @property
    def span(self) -> np.ndarray:
        """(3,) RAS+ mm from the first end to the last."""
        return 2 * self.odd[:3]

    @property
    def stray_distance(self) -> float:
        """The root mean square distance from the course, in mm, beyond which a streamline is left out."""
        return max(_STRAY_SPREADS * self.spread, _STRAY_MM)

    def members(self, arcs: Arcs) -> tuple[np.ndarray, np.ndarray]:
        """The indices (R,) of the streamlines that are no strays, and whether each (R,) runs backward."""
        rows, even, odd = _parts(arcs)
        backward = odd @ self.odd < 0
        odd[backward] *= -1
        squares = np.square(even - self.even).sum(axis=1) + np.square(odd - self.odd).sum(axis=1)
        near = squares <= _HALF * self.stray_distance**2
        return rows[near], backward[near]

    def runs_backward(self, arcs: Arcs) -> np.ndarray:
        """(S,) bool: which streamlines, strays too, start at the bundle's last end."""
        rows, _, odd = _parts(arcs)
        backward = np.zeros(len(arcs.lengths), bool)
        backward[rows] = odd @ self.odd < 0
        return backward


def _parts(arcs: Arcs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The indices (R,) of the streamlines that have a length, and their even and odd parts (R, 3 H)."""
    rows = np.flatnonzero(arcs.lengths > 0)
    outlines = arcs.nodes(2 * _HALF, rows).astype(np.float64)
    first, second = outlines[:, :_HALF].reshape(-1, 3 * _HALF), outlines[:, : _HALF - 1 : -1].reshape(-1, 3 * _HALF)
    return rows, (first + second) / 2, (second - first) / 2


def end_names(span: np.ndarray) -> tuple[str, str]:
    """The words for the start and the end of `span` (3,), in RAS+ mm, along the axis on which they differ most."""
    axis = int(np.abs(span).argmax())
    low, high = _END_NAMES[axis]
    return (low, high) if span[axis] >= 0 else (high, low)
