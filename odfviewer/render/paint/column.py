"""Text and keys that flow down a column, so that nothing is ever cut short."""

from __future__ import annotations

from collections.abc import Sequence

from odfviewer.render.paint.canvas import LINE, SMALL, TEXT_SIZE, Box, Canvas, text_width, wrap

_SWATCH, _AFTER_LABEL = 13, 9


def swatches_width(labels: Sequence[str]) -> float:
    """The width of a key to so many colours in one row."""
    return sum(_SWATCH + text_width(label, SMALL) + _AFTER_LABEL for label in labels) - _AFTER_LABEL


class Column:
    """A column of text and keys, filled from the top down.

    `y` is the top of the next line. With no canvas nothing is drawn, and `y` tells the height that it would take.
    """

    def __init__(self, canvas: Canvas | None, box: Box) -> None:
        self.canvas, self.box, self.y = canvas, box, box.y

    @classmethod
    def measuring(cls, width: float) -> Column:
        return cls(None, Box(0, 0, width, 0))

    def next_line(self, height: float = LINE) -> Box:
        self.y += height
        return Box(self.box.x, self.y - height, self.box.width, height)

    def paragraph(
        self, text: str, align: float = 0, *, size: int = TEXT_SIZE, bold: bool = False, color: str | None = None
    ) -> None:
        for words in wrap(text, self.box.width, size, bold) if text else ():
            line = self.next_line(size + 3)
            if self.canvas:
                x = line.x + align * line.width
                self.canvas.text(x, line.centre[1], words, align, color=color, size=size, bold=bold)

    def swatches(self, entries: Sequence[tuple[str, str]], align: float = 0) -> None:
        """A key of (label, colour) pairs, in as many rows as it needs."""
        rows: list[list[tuple[str, str]]] = []
        for entry in entries:
            if not rows or swatches_width([label for label, _ in (*rows[-1], entry)]) > self.box.width:
                rows.append([])
            rows[-1].append(entry)
        for row in rows:
            line = self.next_line(SMALL + 3)
            x, y = line.x + align * (line.width - swatches_width([label for label, _ in row])), line.centre[1]
            for label, color in row:
                if self.canvas:
                    self.canvas.rectangle(Box(x, y - 4.5, 9, 9), fill=color, line=self.canvas.theme.muted, width=0.6)
                    x += _SWATCH + self.canvas.text(x + _SWATCH, y, label, size=SMALL) + _AFTER_LABEL

    def table(self, rows: Sequence[Sequence[str]]) -> None:
        """Small rows of a label and cells, under the first row's headings. Too narrow for that, it is a list."""
        widths = [max(text_width(cell, SMALL) for cell in cells) for cells in zip(*rows, strict=True)]
        gap = min((self.box.width - sum(widths)) / max(len(widths) - 1, 1), 40)
        if gap < 5:
            for label, *cells in rows[1:]:
                named = (f"{heading} {cell}".strip() for heading, cell in zip(rows[0][1:], cells, strict=True) if cell)
                self.paragraph(f"{label}: {', '.join(named)}", size=SMALL)
            return
        for row in rows:
            line = self.next_line(SMALL + 3)
            for column, cell in enumerate(row):
                x = line.x + (sum(widths[: column + 1]) + gap * column if column else 0)
                if self.canvas:
                    self.canvas.text(x, line.centre[1], cell, 1 if column else 0, size=SMALL)
