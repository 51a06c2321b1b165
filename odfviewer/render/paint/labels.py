"""Labels for marked places, each put clear of the other labels and of every mark."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from odfviewer.render.paint.canvas import SMALL, Box, Canvas, text_width

_HEIGHT = SMALL + 3
_CLEAR = 2.5  # units between a label and anything else
_TURNS = np.radians([45, 135, -45, -135, 0, 90, 180, -90, 22, 68, 112, 158, -22, -68, -112, -158])
_WAYS = np.column_stack([np.cos(_TURNS), -np.sin(_TURNS)])
_FURTHER = np.arange(0, 300, 6)[:, None, None]  # units by which a label may move away from its mark
_MOST_TRIED = 128  # of the free places, nearest first


class _Room:
    """A map of where the centre of a label of one size may lie, in cells of one unit. A look-up takes constant time."""

    def __init__(self, within: Box, size: tuple[float, float]) -> None:
        self._within, self._half = within, np.array(size) / 2
        self._is_taken = np.zeros(np.maximum(within[2:], 0).astype(int) + 1, bool)

    def keep_clear_of(self, box: Box) -> None:
        corner, margin = np.subtract(box[:2], self._within[:2]), self._half + _CLEAR
        ends = np.clip([np.floor(corner - margin), np.ceil(corner + box[2:] + margin)], 0, self._is_taken.shape)
        (left, top), (right, bottom) = ends.astype(int)
        self._is_taken[left:right, top:bottom] = True

    def free_among(self, centres: np.ndarray) -> np.ndarray:
        """Those of `centres` (N, 2) at which the label is inside, and clear of everything."""
        within = self._within
        centres = centres[(np.abs(centres - within.centre) + self._half <= np.array(within[2:]) / 2).all(axis=1)]
        return centres[~self._is_taken[tuple((centres - within[:2]).astype(int).T)]]


def place_labels(marks: Mapping[str, Box], others: Sequence[Box], within: Box) -> dict[str, Box]:
    """For each mark in `within`, the nearest place for its label that is free. One that has none is left out."""
    sizes = {
        label: (max(math.ceil(text_width(label, SMALL, True)) + 6, _HEIGHT), _HEIGHT)
        for label, mark in marks.items()
        if within.contains(*mark.centre)
    }
    if not sizes:
        return {}
    from scipy.spatial import KDTree

    rooms = {size: _Room(within, size) for size in set(sizes.values())}  # one for each number of digits
    for box, room in itertools.product((*marks.values(), *others), rooms.values()):
        room.keep_clear_of(box)
    tree, places = KDTree([mark.centre for mark in marks.values()]), {}
    for label, size in sizes.items():
        mark, half = marks[label], np.array(size) / 2
        nearest = (np.array(mark[2:]) / 2 + half + _CLEAR + 1.01) / np.abs(_WAYS).max(axis=1, keepdims=True)
        free = rooms[size].free_among((mark.centre + _WAYS * (nearest + _FURTHER)).reshape(-1, 2))[:_MOST_TRIED]
        if len(free):
            # One that stood nearer to another mark would be read as that one's.
            best = free[np.argmax(np.linalg.norm(free - mark.centre, axis=1) <= tree.query(free)[0] + 1e-6)]
            places[label] = Box(*(best - half), *(2 * half))
            for room in rooms.values():
                room.keep_clear_of(places[label])
    return places


def draw_labels(canvas: Canvas, marks: Mapping[str, Box], others: Sequence[Box], within: Box) -> None:
    """Each mark's label, with a line that leads to it. No label hides a mark or one of the `others`."""
    places = place_labels(marks, others, within)
    for label, place in places.items():
        mark = marks[label]
        end = np.clip(place.centre, mark[:2], (mark.right, mark.bottom))
        for color, width in (("#000000", 2.2), ("#ffffff", 1)):
            canvas.line(np.array([place.centre, end]), color, width)
    for label, place in places.items():
        canvas.rectangle(place, fill="#ffffff", line="#000000", width=0.7, radius=3)
        canvas.text(*place.centre, label, 0.5, color="#000000", size=SMALL, bold=True)
