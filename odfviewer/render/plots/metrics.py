"""The selected voxel's three metrics, verdict and lobes, with a column for each field. The rest is under "Why?"."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from odfviewer.measures.admat.envelope import METRICS
from odfviewer.measures.analysis.bootstrap import LEVEL, SAMPLES
from odfviewer.measures.analysis.declaration import Measure
from odfviewer.measures.analysis.verdict import TOO_COARSE, UNTESTED
from odfviewer.render.paint.canvas import LINE, SMALL, TEXT_SIZE, Box, Canvas, text_width, wrap
from odfviewer.render.paint.colors import lobe_color
from odfviewer.render.plots.common.lobes import BADGE, draw_badge
from odfviewer.render.plots.common.probe import Hit, Probe, explain_empty
from odfviewer.scene.cache.watching import cached_while_drawing
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.intervals import has_intervals, intervals_of, marks_intervals
from odfviewer.scene.results.maps import title_of
from odfviewer.scene.results.readout import (
    LOBE_HEADINGS,
    interval_text,
    lobe_rows,
    place_text,
    span_text,
    value_text,
    verdict,
    voxel_text,
    voxel_values,
)

_MARGIN = 6
_EXPLANATIONS = {
    "length_ratio": "Second lobe's height, rounded down.",
    "separability": "Depth of the gap between the lobes.",
    "uncertainty": "Mean width of the lobes at that height.",
}
_IF_ROTATED = "This metric's range on the fixed sphere as the ODF is turned. Aligned sampling removes it."
_INTERVAL = (
    f"The middle {LEVEL:.0%} of {SAMPLES} reconstructions with resampled noise. "
    "It says how steady the value is, not whether the crossing is real. “none” stands for not resolved."
)
_LOBES = (
    "Each lobe's direction (right, anterior, superior), the ODF's amplitude at its peak, its integral, its share of "
    "all the lobes' integrals, and its dispersion: integral over amplitude, in sr. Click a lobe to keep it marked."
)
_BAR_HEIGHT = 8
_LOBE_COLUMN = 35
_NO_DATA = "No data: this voxel has no ODF"


class _Bar(NamedTuple):
    """A metric's value and its interval, as shares of the most that it can be."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class _Row:
    label: str
    cells: tuple[str, ...] = ()
    metric: str = ""  # if it is one of the three
    bold: bool = False
    muted: bool = False
    rule: bool = False  # a line above it
    help: str = ""
    lobe: int = 0  # whose row it is
    column: float = 0  # the width of its cells, if they are not the fields'
    bars: tuple[_Bar | None, ...] = ()  # under its cells
    link: str = ""  # at its right: the words that open or close the reasons

    @property
    def size(self) -> int:
        return SMALL if self.muted else TEXT_SIZE

    @property
    def height(self) -> float:
        return (LINE - 1 if self.muted else LINE + 1) + 7 * self.rule + _BAR_HEIGHT * bool(self.bars)


def _wrapped(text: str, width: float, like: _Row) -> Iterator[_Row]:
    """`text` over as many rows as it needs, in the style of `like`."""
    for number, line in enumerate(wrap(text, width, like.size, like.bold)):
        yield replace(like, label=line, rule=like.rule and not number)


def _reasons(state: State) -> tuple[str, ...]:
    """The reasons for the active field's verdict."""
    analysis, resampled = state.analyse_selection(), intervals_of(state, state.active)
    unstable = (resampled.unstable_pair,) if resampled and resampled.unstable_pair else ()
    return (*unstable, *(analysis.verdict.reasons if analysis else ()))


def _verdict_rows(state: State, width: float, indices: Iterable[int], on_screen: bool) -> Iterator[_Row]:
    """The verdicts of the fields `indices`. A figure leaves it to its caption to say that there was no test."""
    for number, index in enumerate(indices):
        analysis = state.analysis_of(index)
        headline, reasons = (analysis.verdict.headline, analysis.verdict.reasons) if analysis else (_NO_DATA, ())
        headline = headline if on_screen else headline.removesuffix(UNTESTED)
        if len(state.fields) > 1:
            headline = f"{f'({index + 1}) ' * _is_numbered(state, width)}{state.labels[index]}: {headline}"
        yield from _wrapped(headline, width, _Row("", bold=True, rule=not number, help=" ".join(reasons)))


def _why_rows(state: State, width: float) -> Iterator[_Row]:
    """The link to the reasons, beside a warning if one of them puts the numbers in doubt; once open, the reasons."""
    reasons, resampled = _reasons(state), intervals_of(state, state.active)
    warning = "Unstable pair" if resampled and resampled.unstable_pair else ""
    warning = "Sphere too coarse" if any(one.startswith(TOO_COARSE) for one in reasons) else warning
    help = " ".join(reasons) or "Show the intervals and the other measures."
    yield _Row(warning, muted=True, link="Less" if state.shows_why else "Why?", help="" if state.shows_why else help)
    if state.shows_why:
        for reason in reasons:
            yield from _wrapped(reason, width, _Row("", muted=True))
        others = [index for index in range(len(state.fields)) if index != state.active]
        yield from _verdict_rows(state, width, others, True)


def _is_numbered(state: State, width: float) -> bool:
    """Whether the fields' labels are too long to head their columns."""
    return any(text_width(label, bold=True) > _column_width(state, width) - 3 for label in state.labels)


def _headings(state: State, width: float) -> tuple[str, ...]:
    numbers = (f"({number})" for number in range(1, len(state.fields) + 1))
    return tuple(numbers if _is_numbered(state, width) else state.labels)


def _measure_row(measure: Measure, values: list[float]) -> _Row:
    row = _Row(measure.label, tuple(value_text(measure, value) for value in values), help=measure.help)
    if len(values) == 1:
        return row
    # The columns are too narrow for units and reasons, which the label and the row "Resolved" give.
    cells = tuple(
        "–" if value == 0 and measure.needs_resolved else cell.partition(" ")[0] if measure.unit else cell
        for cell, value in zip(row.cells, values, strict=True)
    )
    return replace(row, label=measure.label if measure.unit == "°" else title_of(measure.name), cells=cells)


def _metric_row(state: State, name: str, values: list[float], marked: bool) -> _Row:
    """One of the three metrics; if `marked`, with each field's interval as a bar."""
    measure, indices = ALL_MEASURES[name], range(len(state.fields))
    row = replace(_measure_row(measure, values), metric=name, bold=True, help=f"{_EXPLANATIONS[name]} {measure.help}")
    if not marked or not any(has_intervals(state, index) for index in indices):
        return row
    most, bars = math.pi / 2 if measure.unit == "rad" else 1, list[_Bar | None]()
    for index, value in enumerate(values):
        found = intervals_of(state, index) if math.isfinite(value) else None
        bars.append(_Bar(*(min(one / most, 1) for one in (value, *found.intervals[name]))) if found else None)
    spans = ", ".join(interval_text(state, index, name) for index in indices)
    return replace(row, bars=tuple(bars), help=f"{row.help}\nThe bar is its {LEVEL:.0%} interval: {spans}.")


def _range_rows(state: State, name: str, values: list[float], width: float, marked: bool) -> Iterator[_Row]:
    """A metric's ranges, in numbers."""
    assert state.selection is not None
    indices, several = range(len(state.fields)), len(state.fields) > 1
    if several and ALL_MEASURES[name].unit == "rad":
        yield _Row("in degrees", tuple("" if math.isnan(v) else f"{math.degrees(v):.0f}°" for v in values), muted=True)
    if not marked:
        return
    spans = []
    if any(has_intervals(state, index) for index in indices):
        cells = tuple(interval_text(state, index, name) for index in indices)
        spans.append(_Row(f"{LEVEL:.0%} interval", cells, muted=True, help=_INTERVAL))
    ranges = [state.fields[index].rotation_range(state.selection, state.analysis) for index in indices]
    if any(ranges):
        cells = tuple(span_text(name, *found[name]) if found else "–" for found in ranges)
        spans.append(_Row("If turned" if several else "Range if the ODF turns", cells, muted=True, help=_IF_ROTATED))
    is_narrow = several and _column_width(state, width) < text_width("none–0.00", SMALL) + 8
    for row in spans:
        yield from _as_sentence(row, width, _headings(state, width)) if is_narrow else [row]


def _pair_rows(state: State) -> Iterator[_Row]:
    """The three metrics of the pair of lobes that the panels show, if one is chosen."""
    if pair := state.shown_pair:
        (first, second), admat = pair
        field = f" in {state.labels[state.active]}" * (len(state.fields) > 1)
        yield _Row(f"Of lobes {first + 1} and {second + 1} alone{field}", bold=True, muted=True, rule=True)
        for name in METRICS:
            yield replace(_measure_row(ALL_MEASURES[name], [getattr(admat, name)]), metric=name, bold=True)


def _lobe_rows(state: State, width: float, is_full: bool) -> Iterator[_Row]:
    """The active field's lobes. Directions that have no room are left out, or if `is_full` get their own lines."""
    voxel = state.analyse_selection()
    if voxel is None or not len(voxel.peaks):
        return
    column, rows = min(max(_LOBE_COLUMN, (width - 110) / 4), 60, (width - BADGE) / 4), lobe_rows(voxel)
    column = max(column, *(text_width(cell, SMALL) + 3 for cells in rows for cell in cells[1:]))
    if is_named := is_full and len(state.fields) > 1:
        yield from _wrapped(f"Lobes of {state.labels[state.active]}", width, _Row("", muted=True, rule=True))
    like = _Row("", muted=True, help=_LOBES, column=column)
    forms = [
        [" ".join(f"{part:z.{digits}f}" for part in peak).replace("-", "−") for peak in voxel.peaks]
        for digits in (2, 1)
    ]
    fitting = [form for form in forms if all(text_width(one, SMALL) + BADGE + 3 <= width - 4 * column for one in form)]
    label = "R, A, S" if (fitting or is_full) and width - 4 * column > 50 else ""
    yield replace(like, label=label, cells=("Ampl.", "Integ.", "Share", "Disp."), rule=not is_named)
    for number, (direction, cells) in enumerate(zip((fitting or forms)[0], rows, strict=True), 1):
        help = "\n".join([f"Lobe {number}", *map("{}: {}".format, LOBE_HEADINGS, cells)])
        row = replace(like, cells=tuple(cells[1:]), lobe=number, help=help)
        if fitting or not is_full:
            yield replace(row, label=direction if fitting else " ")
        else:
            yield from (replace(row, label=direction, cells=()), row)


def _place_rows(state: State) -> Iterator[_Row]:
    assert state.selection is not None
    yield _Row(f"Voxel {voxel_text(state.selection)}", (f"Na {state.analysis.na}, Nc {state.analysis.nc}",), rule=True)
    yield _Row(place_text(state, state.selection), muted=True)


def _rows(state: State, width: float, brief: bool, on_screen: bool) -> Iterator[_Row]:
    indices, several = range(len(state.fields)), len(state.fields) > 1
    analyses, values = [state.analysis_of(index) for index in indices], voxel_values(state)
    names = "\n".join(f"({number}) {label}" for number, label in enumerate(state.labels, 1))
    headings = [_Row("", _headings(state, width), bold=True, help=names)] * several
    if not any(analyses):
        yield from (replace(row, rule=False) for row in _verdict_rows(state, width, indices, on_screen))
        yield from _place_rows(state)
        known = {name: own for name, own in values.items() if any(map(math.isfinite, own))}
        yield from headings if known else ()
        yield from (_measure_row(ALL_MEASURES[name], own) for name, own in known.items())
        return
    marked, is_full = marks_intervals(state, on_screen), not on_screen or state.shows_why
    yield from headings
    for name in METRICS:
        yield _metric_row(state, name, values[name], marked)
        yield from () if on_screen else _range_rows(state, name, values[name], width, marked)
    if several and not all(analysis and analysis.whole.resolved for analysis in analyses):
        words = {"resolved": "yes", "not resolved": "no", "no data": "–"}
        yield _Row("Resolved", tuple(words.get(verdict(analysis), verdict(analysis)) for analysis in analyses))
    yield from _verdict_rows(state, width, [state.active] if on_screen else indices, on_screen)
    yield from _why_rows(state, width) if on_screen else ()
    yield from _pair_rows(state)
    yield from _lobe_rows(state, width, is_full)
    if not is_full:
        return
    yield from _place_rows(state)
    others = [ALL_MEASURES[name] for name in values if name not in METRICS]
    if brief:
        yield from (_measure_row(m, values[m.name]) for m in others if m.name == "crossing_evidence")
        return
    yield from headings
    for name in METRICS if on_screen else ():
        if ranges := list(_range_rows(state, name, values[name], width, marked)):
            yield _Row(ALL_MEASURES[name].label, bold=True, muted=True, rule=True)
            yield from ranges
    # The evidence belongs with the verdict, though tables list it last.
    others.sort(key=lambda measure: not measure.needs_signal)
    for group, measures in itertools.groupby(others, lambda measure: measure.group):
        yield from _wrapped(group, width, _Row("", bold=True, muted=True, rule=True))
        yield from (_measure_row(measure, values[measure.name]) for measure in measures)


def _column_width(state: State, width: float) -> float:
    return min(110, max(34, (width - 80) / len(state.fields)))


def _fitted_rows(state: State, width: float, brief: bool, on_screen: bool) -> Iterator[_Row]:
    """The rows, with each label that has no room beside its cells on lines of its own."""
    column, headings = _column_width(state, width), _headings(state, width)

    def narrowed(row: _Row) -> Iterable[_Row]:
        if row.column:
            return [row]
        fits = len(row.cells) < 2 or all(text_width(cell, row.size, row.bold) <= column - 3 for cell in row.cells)
        return [row] if fits else _as_sentence(row, width, headings)

    for row in (part for whole in _rows(state, width, brief, on_screen) for part in narrowed(whole)):
        widths = [text_width(cell, row.size, row.bold) for cell in row.cells]
        taken = column * len(widths[1:]) + sum(widths[:1])
        if row.column or text_width(row.label, row.size, row.bold) + taken + 4 * bool(widths) <= width:
            yield row
        else:
            yield from _wrapped(row.label, width, replace(row, cells=(), bars=())) if row.label else ()
            if taken > width:
                yield from _wrapped(row.cells[0], width, replace(row, cells=(), bars=(), rule=False))
            elif widths:
                yield replace(row, label="", rule=False)


def _as_sentence(row: _Row, width: float, headings: tuple[str, ...]) -> Iterator[_Row]:
    """A row whose cells are too wide for their columns, so that none stands under another field's heading."""
    named = (f"{heading}\xa0{cell}" for heading, cell in zip(headings, row.cells, strict=True))
    return _wrapped(f"{row.label}: {', '.join(named)}", width, replace(row, cells=(), bars=()))


@cached_while_drawing
def _laid_out(state: State, width: float, brief: bool, on_screen: bool) -> list[_Row]:
    return list(_fitted_rows(state, width, brief, on_screen))


def metrics_height(state: State, width: float, brief: bool = False, on_screen: bool = False) -> float:
    if not state.fields or state.selection is None:
        return 4 * LINE
    return sum(row.height for row in _laid_out(state, width - 2 * _MARGIN, brief, on_screen)) + 2 * _MARGIN


def _draw_bar(canvas: Canvas, box: Box, bar: _Bar | None) -> None:
    """A track for all that the metric can be, with a band for its interval and a tick at its value."""
    theme = canvas.theme
    canvas.rectangle(box.inset(0, 2.5, 0, 2.5), fill=theme.grid)
    if bar:
        value, low, high = (box.x + share * box.width for share in bar)
        canvas.rectangle(Box(low, box.y + 1, high - low, box.height - 2), fill=theme.muted, opacity=0.6)
        canvas.rectangle(Box(value - 1, box.y - 0.5, 2, box.height + 1), fill=theme.ink)


def draw_metrics(canvas: Canvas, box: Box, state: State, brief: bool = False) -> Probe:
    """Draw the rows that fit in `box`, the three metrics first. A `brief` figure leaves out the other measures."""
    if not state.fields or state.selection is None:
        return explain_empty(canvas, box, state)
    theme, area = canvas.theme, box.inset(_MARGIN, _MARGIN - 2, _MARGIN, 0)
    column = _column_width(state, area.width)
    y, tips = area.y, []
    for row in _laid_out(state, area.width, brief, canvas.on_screen):
        if y + row.height > area.bottom + 0.5:
            break
        if row.rule:
            canvas.segments([(area.x, y + 3.5, area.right, y + 3.5)], theme.grid, 0.7)
        tips.append((y + row.height, row))
        y += row.height
        middle, size = y - LINE / 2 - _BAR_HEIGHT * bool(row.bars), row.size
        color, left = theme.muted if row.muted and not row.lobe else theme.ink, area.x
        if row.lobe and row.lobe == state.lit_lobe:
            canvas.rectangle(Box(box.x, middle - LINE / 2, box.width, LINE), fill=lobe_color(row.lobe), opacity=0.25)
        if row.lobe and row.label:
            draw_badge(canvas, left + BADGE / 2, middle, row.lobe, state.lit_lobe)
            left += BADGE + 3
        for position, cell in enumerate(row.cells):
            right = area.right - (row.column or column) * (len(row.cells) - 1 - position)
            bold = row.bold and (bool(row.metric) or not row.label)
            canvas.text(right, middle, cell, 1, color=color, size=size, bold=bold)
        canvas.text(left, middle, row.label, color=color, size=size, bold=row.bold)
        canvas.text(area.right, middle, row.link, 1, color=theme.link, bold=True)
        for position, bar in enumerate(reversed(row.bars)):
            length = area.width if len(row.bars) == 1 else column - 6
            _draw_bar(canvas, Box(area.right - column * position - length, y - _BAR_HEIGHT, length, 6), bar)

    def probe(_x: float, y: float) -> Hit | None:
        row = next((row for bottom, row in tips if y < bottom), None)
        if row and row.link:
            return Hit(row.help, shows_why=not state.shows_why)
        return Hit(row.help, lobe=row.lobe or None) if row and row.help else None

    return probe
