"""Voxels as a table of glyphs and metrics, like Table 3 of Sun et al. 2016. A few, or on a narrow page, as cards."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from odfviewer.measures.admat.envelope import METRICS
from odfviewer.measures.analysis.bootstrap import LEVEL
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.measures.noise.support import has_test
from odfviewer.render.paint.canvas import LINE, SMALL, Box, Canvas, text_width
from odfviewer.render.paint.column import Column
from odfviewer.render.plots.common.probe import Hit, Probe
from odfviewer.render.slice.one_glyph import draw_one_glyph
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.state import State
from odfviewer.scene.results.intervals import has_intervals, marks_intervals
from odfviewer.scene.results.maps import title_of
from odfviewer.scene.results.readout import interval_text, verdict, voxel_text

_LABEL_WIDTH, _NARROWEST_COLUMN = 112, 88
_GLYPH = 60
_CARD_WIDTH, _CARD_GAP = 286, 14
_FEWEST_COLUMNS = 3

_Places = list[tuple[Box, Voxel]]


def _names(state: State, index: int) -> list[str]:
    return [*METRICS, *(["supported"] if has_test(state.fields[index].field) else [])]


def _value(state: State, index: int, voxel: Voxel, name: str) -> str:
    """A metric's value as text, in words where there is no number."""
    analysis = state.analysis_of(index, voxel)
    if analysis is None or (MEASURES[name].needs_resolved and not analysis.whole.resolved):
        return verdict(analysis)
    return MEASURES[name].text(analysis.values[name], unit=False)


def _style(canvas: Canvas, value: str) -> dict[str, Any]:
    return {} if value[0].isdigit() or value in ("yes", "no") else {"color": canvas.theme.muted, "size": SMALL}


def _colored(canvas: Canvas, name: str) -> dict[str, Any]:
    return {"color": canvas.theme.ink}


def _lay_out(canvas: Canvas | None, box: Box, state: State, on_screen: bool) -> tuple[_Places, float]:
    """Where each pin is, and the height of all. With a canvas they are drawn there."""
    column, places = Column(canvas, box.inset(4, 1, 4, 0)), []
    numbered, fit = list(enumerate(state.pins, 1)), int((column.box.width - _LABEL_WIDTH) // _NARROWEST_COLUMN)
    marked = marks_intervals(state, on_screen)
    # Cards of several fields would stand in one tall column.
    if min(len(numbered), fit) < (1 if len(state.fields) > 1 else _FEWEST_COLUMNS):
        places = list(_cards(column, state, marked))
    else:
        each = math.ceil(len(numbered) / math.ceil(len(numbered) / fit))
        width = (column.box.width - _LABEL_WIDTH) / each
        for start in range(0, len(numbered), each):
            places += _table(column, state, numbered[start : start + each], width, marked)
    return places, column.y - box.y


def _rule(column: Column, is_strong: bool) -> None:
    line = column.next_line(4)
    if canvas := column.canvas:
        color, width = (canvas.theme.ink, 1.0) if is_strong else (canvas.theme.muted, 0.6)
        canvas.segments([(line.x, line.y + 1, line.right, line.y + 1)], color, width)


def _table(column: Column, state: State, pins: Sequence[tuple[int, Voxel]], width: float, marked: bool) -> _Places:
    """A column for each of `pins`. An interval stands beside its value if there is room, or else below it."""
    canvas, top = column.canvas, column.y
    centres = [column.box.x + _LABEL_WIDTH + (number + 0.5) * width for number in range(len(pins))]

    def row(label: str, cells: Iterator[str], name: str = "", **style: Any) -> None:
        y = column.next_line().centre[1]
        if canvas:
            canvas.text(column.box.x, y, label, **(style or _colored(canvas, name)))
            for x, cell in zip(centres, cells, strict=True):
                canvas.text(x, y, cell, 0.5, **(style or _style(canvas, cell)))

    quiet: dict[str, Any] = {"color": canvas.theme.muted if canvas else None, "size": SMALL}
    is_wide = 2 * max(text_width(words, SMALL) for words in ("not resolved", "(none–0.00)")) + _CARD_GAP <= width

    def row_with_intervals(index: int, name: str) -> None:
        y = column.next_line().centre[1]
        if canvas:
            canvas.text(column.box.x, y, title_of(name), **_colored(canvas, name))
            for x, (_, voxel) in zip(centres, pins, strict=True):
                value, interval = _value(state, index, voxel, name), interval_text(state, index, name, voxel)
                if interval in ("none", "–") and not value[0].isdigit():  # it would only repeat the words
                    canvas.text(x, y, value, 0.5, **_style(canvas, value))
                else:
                    canvas.text(x - 2, y, value, 1, **_style(canvas, value))
                    canvas.text(x + 2, y, f"({interval})", **quiet)

    _rule(column, True)
    row("Pin", (str(number) for number, _ in pins), bold=True)
    row("Voxel", (voxel_text(voxel) for _, voxel in pins), **quiet)
    for index, label in enumerate(state.labels):
        _rule(column, False)
        name_column = Column(canvas, Box(column.box.x, column.y + _GLYPH / 2 - LINE / 2, _LABEL_WIDTH, 0))
        name_column.paragraph(label, bold=True)
        if is_wide and marked and has_intervals(state, index):
            name_column.paragraph(f"with {LEVEL:.0%} intervals", **quiet)
        glyphs = column.next_line(max(_GLYPH + 2, name_column.y - column.y))
        for x, (_, voxel) in zip(centres, pins, strict=True):
            if canvas:
                draw_one_glyph(canvas, Box(x - _GLYPH / 2, glyphs.y, _GLYPH, _GLYPH), state, index, voxel)
        for name in _names(state, index):
            intervals = name in METRICS and marked and has_intervals(state, index)
            if intervals and is_wide:
                row_with_intervals(index, name)
                continue
            row(title_of(name), (_value(state, index, voxel, name) for _, voxel in pins), name)
            if intervals:
                row(f"  {LEVEL:.0%} interval", (interval_text(state, index, name, voxel) for _, voxel in pins), **quiet)
    column.next_line(2)
    _rule(column, True)
    return [
        (Box(x - width / 2, top, width, column.y - top), voxel) for x, (_, voxel) in zip(centres, pins, strict=True)
    ]


def _cards(column: Column, state: State, marked: bool) -> Iterator[tuple[Box, Voxel]]:
    """A card for each pin in each field, in rows."""
    cards = [(number, voxel, index) for number, voxel in enumerate(state.pins, 1) for index in range(len(state.fields))]
    each = max(1, int((column.box.width + _CARD_GAP) // (_CARD_WIDTH + _CARD_GAP - 20)))
    if len(state.fields) > 1:  # a row is one pin's
        each = len(state.fields) if len(state.fields) <= each else 1
    for start in range(0, len(cards), each):
        cells = [
            cell._replace(y=column.y, width=min(cell.width, 1.25 * _CARD_WIDTH))
            for cell in column.box.grid(each, 1, _CARD_GAP)
        ]
        own = [Column(column.canvas, cell) for cell in cells]
        for card, one in zip(cards[start : start + each], own, strict=False):
            _card(one, state, *card, marked)
        height = column.next_line(max(one.y for one in own) - column.y + 5).height
        for (_, voxel, _), cell in zip(cards[start : start + each], cells, strict=False):
            yield cell._replace(height=height), voxel


def _card(column: Column, state: State, number: int, voxel: Voxel, index: int, marked: bool) -> None:
    """The glyph beside the metrics; where there is no room for that, above them."""
    canvas, width, intervals = column.canvas, column.box.width, marked and has_intervals(state, index)
    _rule(column, False)
    column.paragraph(f"Pin {number}: voxel {voxel_text(voxel)}", bold=True)
    column.paragraph(state.labels[index] if len(state.fields) > 1 or state.specs[index].label else "")
    label_width, interval_width = text_width(title_of("uncertainty")), text_width(" (none–0.00)", SMALL) * intervals
    numbers = label_width + text_width("0.00") + 6
    glyph = Box(column.box.x, column.y + 1, size := min(_GLYPH, max(width - numbers - interval_width - 4, 0)), size)
    if size < 36:
        glyph = Box(column.box.centre[0] - _GLYPH / 2, column.next_line(_GLYPH).y, _GLYPH, _GLYPH)
    text = Column(canvas, column.box.inset(0 if size < 36 else size + 4, 0, 0, 0)._replace(y=column.y))
    for name in _names(state, index):
        value, line = _value(state, index, voxel, name), text.next_line()
        interval = f"({interval_text(state, index, name, voxel)})" if intervals and name in METRICS else ""
        interval = interval if value[0].isdigit() else ""
        is_beside = numbers + interval_width <= line.width
        right = line.right - (interval_width if is_beside and (interval or value in ("yes", "no")) else 0)
        fits = text_width(title_of(name)) + text_width(value, 12 if value[0].isdigit() else SMALL) + 3 <= right - line.x
        value_line = line if fits else text.next_line()
        interval_line = value_line if is_beside or not interval else text.next_line()
        if canvas:
            canvas.text(line.x, line.centre[1], title_of(name), color=canvas.theme.ink)
            canvas.text(right, value_line.centre[1], value, 1, **_style(canvas, value))
            canvas.text(line.right, interval_line.centre[1], interval, 1, color=canvas.theme.muted, size=SMALL)
    if canvas:
        draw_one_glyph(canvas, glyph, state, index, voxel)
    column.y = max(text.y, glyph.bottom)


def pins_height(state: State, width: float, on_screen: bool = False) -> float:
    return max(_lay_out(None, Box(0, 0, width, 0), state, on_screen)[1], 3 * LINE)


def pins_scroll_to(state: State, width: float) -> float | None:
    """The height to scroll to, so that the selected voxel's pin is in view."""
    places, _ = _lay_out(None, Box(0, 0, width, 0), state, True)
    return next((place.y - 1 for place, voxel in places if voxel == state.selection), None)


def draw_pins(canvas: Canvas, box: Box, state: State) -> Probe:
    if not state.pins:
        canvas.notice(
            box, "Select a voxel and press P to pin it. Pinned voxels are numbered on the slice and listed here."
        )
    places, _ = _lay_out(canvas, box, state, canvas.on_screen)
    for place, voxel in places:
        if canvas.on_screen and voxel == state.selection:
            canvas.rectangle(place, fill=canvas.theme.highlight, opacity=0.14)
    return lambda x, y: next(
        (Hit("Click to select it.", voxel=voxel) for place, voxel in places if place.contains(x, y)), None
    )
