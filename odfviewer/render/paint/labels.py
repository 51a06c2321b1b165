"""Labels for marked places, each put clear of the other labels and of every mark."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from odfviewer.render.paint.canvas import SMALL, Box, Canvas, text_width

_HEIGHT = SMALL + 3
_CLEAR = 2.5  # units between a label and anything else
_TURNS = np.radians([45, 135, -45, -135, 0, 90, 180, -90, 22, 68, 112, 158, -22, -68, -112, -158])
_WAYS = np.column_stack([np.cos(_TURNS), -np.sin(_TURNS)])


def place_labels(marks: Mapping[str, Box], others: Sequence[Box], within: Box) -> dict[str, Box]:
    """For each mark in `within`, the nearest place for its label that is free. One that has none is left out."""
    taken = [(*box.centre, box.width / 2, box.height / 2) for box in (*marks.values(), *others)]
    places = {}
    for label, mark in marks.items():
        if not within.contains(*mark.centre):
            continue
        half = np.array([max(text_width(label, SMALL, True) + 6, _HEIGHT), _HEIGHT]) / 2
        nearest = (np.array(mark[2:]) / 2 + half + _CLEAR + 0.1) / np.abs(_WAYS).max(axis=1, keepdims=True)
        further = np.arange(0, max(within[2:]), 6)[:, None, None]
        centres = (mark.centre + _WAYS * (nearest + further)).reshape(-1, 2)
        centres = centres[(np.abs(centres - within.centre) + half <= np.array(within[2:]) / 2).all(axis=1)]
        obstacles = np.array(taken)
        apart = np.abs(centres[:, None] - obstacles[:, :2]) >= obstacles[:, 2:] + half + _CLEAR
        if len(free := centres[apart.any(axis=2).all(axis=1)]):
            # One that stood nearer to another mark would be read as that one's.
            nearest_mark = np.linalg.norm(free[:, None] - obstacles[: len(marks), :2], axis=2).min(axis=1)
            best = free[np.argmax(np.linalg.norm(free - mark.centre, axis=1) <= nearest_mark + 1e-6)]
            taken.append((*best, *half))
            places[label] = Box(*(best - half), *(2 * half))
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
