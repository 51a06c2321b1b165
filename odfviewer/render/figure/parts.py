"""A figure as rows of titled parts. Every length is in the canvas's units."""

from __future__ import annotations

import math
import string
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from odfviewer.render.paint.canvas import LINE, Box, Canvas, text_width, wrap

MARGIN = 4
_GAP = 12
_LETTER_SIZE = 14
_BELOW_TITLE = 5
_MOST_STRETCH = 1.2  # of a part beside a higher one


@dataclass(frozen=True)
class FigurePart:
    """One titled part of a figure, such as a slice or a panel: how to draw it, its height and its caption."""

    title: str  # with none, it gets no letter either
    draw: Callable[[Canvas, Box], object]
    height: Callable[[float], float]  # that suits it at a given width
    least: Callable[[float], float]  # the height below which its text would collide
    caption: str = ""
    share: float = 1  # of its row's width
    notes: tuple[str, ...] = ()  # what it leaves out, which the caption also says

    def no_higher_than(self, aspect: float) -> FigurePart:
        """This part made at most `aspect` times as high as wide, if its text allows that."""
        return replace(self, height=lambda width: max(min(self.height(width), aspect * width), self.least(width)))


Rows = list[list[FigurePart]]
_BLANK = FigurePart("", lambda canvas, box: None, lambda width: 0, lambda width: 0)


def in_rows(parts: Sequence[FigurePart], width: float, narrowest: float, fill: bool = False) -> Rows:
    """Parts of equal width, in rows as even as they can be. A short last row is centred, or with `fill` widened."""
    each = math.ceil(len(parts) / math.ceil(len(parts) / max(1, int(width // narrowest))))
    rows = [[replace(part, share=1) for part in parts[start : start + each]] for start in range(0, len(parts), each)]
    if (missing := each - len(rows[-1])) and not fill:
        # Each blank brings a gap of its own, which its share must make up for.
        one = (width - 2 * MARGIN + _GAP) / each - _GAP
        blank = replace(_BLANK, share=(missing * (one + _GAP) / 2 - _GAP) / one)
        rows[-1] = [blank, *rows[-1], blank]
    return rows


@dataclass(frozen=True)
class _Placed:
    part: FigurePart
    letter: str
    x: float
    width: float
    title: list[str]
    indent: float
    height: float
    least: float

    def height_at(self, stretch: float) -> float:
        return self.least + stretch * (self.height - self.least)


@dataclass(frozen=True)
class FigureLayout:
    """A whole figure, as rows of parts."""

    rows: Sequence[Sequence[FigurePart]]
    width: float

    @cached_property
    def _placed(self) -> list[list[_Placed]]:
        is_lettered = sum(bool(part.title) for row in self.rows for part in row) > 1
        letters = (f"({string.ascii_lowercase[n % 26] * (1 + n // 26)})" if is_lettered else "" for n in range(1000))
        return [list(self._place_row(row, letters)) for row in self.rows]

    def _place_row(self, row: Sequence[FigurePart], letters: Iterator[str]) -> Iterator[_Placed]:
        room, x = self.width - 2 * MARGIN - _GAP * (len(row) - 1), float(MARGIN)
        for part in row:
            width, letter = room * part.share / sum(other.share for other in row), next(letters) if part.title else ""
            indent = text_width(letter, _LETTER_SIZE, True) + 5 if letter else 0
            title, height = wrap(part.title, width - indent) if part.title else [], part.height(width)
            yield _Placed(part, letter, x, width, title, indent, height, min(part.least(width), height))
            x += width + _GAP

    def height_at(self, stretch: float) -> float:
        """With `stretch` 1 the height that suits the figure, and with 0 the least that it can have."""
        rows = (_heading(row) + max(one.height_at(stretch) for one in row) for row in self._placed)
        return sum(rows) + 2 * MARGIN + _GAP * (len(self.rows) - 1)

    def draw(self, canvas: Canvas, height: float) -> None:
        low, high = 0.0, 20.0 if height > self.height_at(1) + 1e-6 else 1.0
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if self.height_at(middle) <= height + 1e-6 else (low, middle)
        y = float(MARGIN)
        for row in self._placed:
            top, highest = y + _heading(row), max(one.height_at(low) for one in row)
            for one in row:
                canvas.text(one.x, y + 8, one.letter, size=_LETTER_SIZE, bold=True)
                for number, line in enumerate(one.title):
                    canvas.text(one.x + one.indent, y + 8.7 + LINE * number, line)
                one.part.draw(canvas, Box(one.x, top, one.width, min(highest, _MOST_STRETCH * one.height_at(low))))
            y = top + highest + _GAP

    def captions(self) -> list[str]:
        """What each part shows, after its letter."""
        placed = (one for row in self._placed for one in row)
        return [f"{one.letter} {one.part.caption}".strip() for one in placed if one.part.caption]


def _heading(row: Sequence[_Placed]) -> float:
    lines = max(len(one.title) for one in row)
    return LINE * lines + _BELOW_TITLE * bool(lines)
