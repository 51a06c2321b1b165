"""The selected voxel's measures as a table under a verdict in words, with a column for each field."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from odfviewer.measures.admat.envelope import METRICS
from odfviewer.measures.analysis.bootstrap import LEVEL, SAMPLES
from odfviewer.measures.analysis.declaration import Measure
from odfviewer.render.paint.canvas import LINE, SMALL, TEXT_SIZE, Box, Canvas, text_width, wrap
from odfviewer.render.paint.colors import lobe_color
from odfviewer.render.plots.common.lobes import BADGE, draw_badge
from odfviewer.render.plots.common.probe import Hit, Probe, explain_empty
from odfviewer.scene.cache.watching import cached_while_drawing
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.intervals import has_intervals, intervals_of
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
_LOBE_COLUMN = 35
_NO_DATA = "No data: this voxel has no ODF"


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

    @property
    def size(self) -> int:
        return SMALL if self.muted else TEXT_SIZE

    @property
    def height(self) -> float:
        return (LINE - 1 if self.muted else LINE + 1) + 7 * self.rule


def _wrapped(text: str, width: float, like: _Row) -> Iterator[_Row]:
    """`text` over as many rows as it needs, in the style of `like`."""
    for number, line in enumerate(wrap(text, width, like.size, like.bold)):
        yield replace(like, label=line, rule=like.rule and not number)


def _verdict_rows(state: State, width: float) -> Iterator[_Row]:
    """Each field's verdict, with the reasons for the active one's."""
    for index, label in enumerate(state.labels):
        analysis = state.analysis_of(index)
        headline, reasons = (analysis.verdict.headline, analysis.verdict.reasons) if analysis else (_NO_DATA, ())
        if len(state.fields) > 1:
            headline = f"{f'({index + 1}) ' * _is_numbered(state, width)}{label}: {headline}"
        yield from _wrapped(headline, width, _Row("", bold=True, help=" ".join(reasons)))
        if index == state.active:
            if (resampled := intervals_of(state, index)) and resampled.unstable_pair:
                reasons = (resampled.unstable_pair, *reasons)
            yield from _wrapped(" ".join(reasons), width, _Row("", muted=True)) if reasons else ()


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


def _metric_rows(state: State, name: str, values: list[float], width: float) -> Iterator[_Row]:
    assert state.selection is not None
    measure, indices, several = ALL_MEASURES[name], range(len(state.fields)), len(state.fields) > 1
    help = f"{_EXPLANATIONS[name]} {measure.help}"
    yield replace(_measure_row(measure, values), metric=name, bold=True, rule=several, help=help)
    if several and measure.unit == "rad":
        yield _Row("in degrees", tuple("" if math.isnan(v) else f"{math.degrees(v):.0f}°" for v in values), muted=True)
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
        yield _Row("Of the whole ODF", bold=True, muted=True, rule=True)


def _lobe_rows(state: State, width: float) -> Iterator[_Row]:
    """The active field's lobes. Where there is no room for the directions, each has a line of its own."""
    voxel = state.analyse_selection()
    if voxel is None or not len(voxel.peaks):
        return
    column, rows = min(max(_LOBE_COLUMN, (width - 110) / 4), 60, (width - BADGE) / 4), lobe_rows(voxel)
    column = max(column, *(text_width(cell, SMALL) + 3 for cells in rows for cell in cells[1:]))
    if len(state.fields) > 1:
        yield from _wrapped(f"Lobes of {state.labels[state.active]}", width, _Row("", muted=True, rule=True))
    like = _Row("", muted=True, help=_LOBES, column=column)
    label = "Lobe: R, A, S" if width - 4 * column > 75 else ""
    yield replace(like, label=label, cells=("Ampl.", "Integ.", "Share", "Disp."), rule=len(state.fields) == 1)
    forms = [
        [" ".join(f"{part:z.{digits}f}" for part in peak).replace("-", "−") for peak in voxel.peaks]
        for digits in (2, 1)
    ]
    fitting = [form for form in forms if all(text_width(one, SMALL) + BADGE + 3 <= width - 4 * column for one in form)]
    for number, (direction, cells) in enumerate(zip((fitting or forms)[0], rows, strict=True), 1):
        help = "\n".join([f"Lobe {number}", *map("{}: {}".format, LOBE_HEADINGS, cells)])
        row = replace(like, cells=tuple(cells[1:]), lobe=number, help=help)
        yield from [replace(row, label=direction)] if fitting else [replace(row, label=direction, cells=()), row]


def _rows(state: State, width: float, brief: bool) -> Iterator[_Row]:
    assert state.selection is not None
    analyses = [state.analysis_of(index) for index in range(len(state.fields))]
    yield from _verdict_rows(state, width)
    yield _Row(f"Voxel {voxel_text(state.selection)}", (f"Na {state.analysis.na}, Nc {state.analysis.nc}",), rule=True)
    if brief or not any(analyses):  # in the window the toolbar has it, and the three metrics need the room
        yield _Row(place_text(state, state.selection), muted=True)
    values = voxel_values(state)
    if not any(analyses):
        known = {name: own for name, own in values.items() if any(map(math.isfinite, own))}
        if known and len(state.fields) > 1:
            yield _Row("", _headings(state, width), bold=True, rule=True)
        yield from (_measure_row(ALL_MEASURES[name], own) for name, own in known.items())
        return
    yield from _lobe_rows(state, width)
    if len(state.fields) > 1:
        yield _Row("", _headings(state, width), bold=True, rule=True)
        words = {"resolved": "yes", "not resolved": "no"}
        yield _Row("Resolved", tuple(words.get(verdict(analysis), verdict(analysis)) for analysis in analyses))
    else:
        yield _Row("Of the whole ODF", bold=True, muted=True, rule=True)
    for name in METRICS:
        yield from _metric_rows(state, name, values[name], width)
    yield from _pair_rows(state)
    others = [ALL_MEASURES[name] for name in values if name not in METRICS]
    if brief:
        yield from (
            replace(_measure_row(m, values[m.name]), rule=True) for m in others if m.name == "crossing_evidence"
        )
        return
    yield _Row("Position", (place_text(state, state.selection),), rule=True)
    # The evidence belongs with the verdict, though tables list it last.
    others.sort(key=lambda measure: not measure.needs_signal)
    for group, measures in itertools.groupby(others, lambda measure: measure.group):
        yield from _wrapped(group, width, _Row("", bold=True, muted=True, rule=True))
        yield from (_measure_row(measure, values[measure.name]) for measure in measures)


def _column_width(state: State, width: float) -> float:
    return min(110, max(42, (width - 80) / len(state.fields)))


def _fitted_rows(state: State, width: float, brief: bool) -> Iterator[_Row]:
    """The rows, with each label that has no room beside its cells on lines of its own."""
    column, headings = _column_width(state, width), _headings(state, width)

    def narrowed(row: _Row) -> Iterable[_Row]:
        if row.column:
            return [row]
        fits = len(row.cells) < 2 or all(text_width(cell, row.size, row.bold) <= column - 3 for cell in row.cells)
        return [row] if fits else _as_sentence(row, width, headings)

    for row in (part for whole in _rows(state, width, brief) for part in narrowed(whole)):
        widths = [text_width(cell, row.size, row.bold) for cell in row.cells]
        taken = column * len(widths[1:]) + sum(widths[:1])
        if row.column or text_width(row.label, row.size, row.bold) + taken + 4 * bool(widths) <= width:
            yield row
        else:
            yield from _wrapped(row.label, width, replace(row, cells=())) if row.label else ()
            if taken > width:
                yield from _wrapped(row.cells[0], width, replace(row, cells=(), rule=False))
            elif widths:
                yield replace(row, label="", rule=False)


def _as_sentence(row: _Row, width: float, headings: tuple[str, ...]) -> Iterator[_Row]:
    """A row whose cells are too wide for their columns, so that none stands under another field's heading."""
    named = (f"{heading}\xa0{cell}" for heading, cell in zip(headings, row.cells, strict=True))
    return _wrapped(f"{row.label}: {', '.join(named)}", width, replace(row, cells=()))


@cached_while_drawing
def _laid_out(state: State, width: float, brief: bool) -> list[_Row]:
    return list(_fitted_rows(state, width, brief))


def metrics_height(state: State, width: float, brief: bool = False) -> float:
    if not state.fields or state.selection is None:
        return 4 * LINE
    return sum(row.height for row in _laid_out(state, width - 2 * _MARGIN, brief)) + 2 * _MARGIN


def draw_metrics(canvas: Canvas, box: Box, state: State, brief: bool = False) -> Probe:
    """Draw the rows that fit in `box`, the verdict and the three metrics first; with `brief`, little more."""
    if not state.fields or state.selection is None:
        return explain_empty(canvas, box, state)
    theme, area = canvas.theme, box.inset(_MARGIN, _MARGIN - 2, _MARGIN, 0)
    column = _column_width(state, area.width)
    y, tips = area.y, []
    for row in _laid_out(state, area.width, brief):
        if y + row.height > area.bottom + 0.5:
            break
        if row.rule:
            canvas.segments([(area.x, y + 3.5, area.right, y + 3.5)], theme.grid, 0.7)
        tips.append((y + row.height, row))
        y += row.height
        middle, size = y - LINE / 2, row.size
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

    def probe(_x: float, y: float) -> Hit | None:
        row = next((row for bottom, row in tips if y < bottom), None)
        return Hit(row.help, lobe=row.lobe or None) if row and row.help else None

    return probe
