"""The selected voxel's measures as a table, with a column for each field."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from odfviewer.measures.envelope import METRICS
from odfviewer.render.paint.canvas import LINE, SMALL, TEXT_SIZE, Box, Canvas, text_width, wrap
from odfviewer.render.plots.probe import Hit, Probe, explain_empty
from odfviewer.scene.maps import ALL_MEASURES, title_of
from odfviewer.scene.readout import place_text, value_text, verdict, voxel_text, voxel_values
from odfviewer.scene.state import State

_MARGIN = 6
_EXPLANATIONS = {
    "length_ratio": "Second lobe's height, rounded down.",
    "separability": "Depth of the gap between the lobes.",
    "uncertainty": "Mean width of the lobes at that height.",
}
_IF_ROTATED = "This metric's range on the fixed sphere as the ODF is turned. Aligned sampling removes it."
_RANGE_ROWS = {  # by whether there are several columns
    False: {"Range if the ODF turns": "{:.2f}–{:.2f}"},
    True: {"Least if turned": "{0:.2f}", "Most if turned": "{1:.2f}"},
}
_VERDICTS = {
    "resolved": "Crossing resolved",
    "not resolved": "Not resolved: no row has two runs",
    "isotropic": "Isotropic: the ODF is a sphere",
    "no data": "No data: this voxel has no ODF",
}


@dataclass(frozen=True)
class _Row:
    label: str
    cells: tuple[str, ...] = ()
    metric: str = ""  # whose colour it takes
    bold: bool = False
    muted: bool = False
    rule: bool = False  # a line above it
    help: str = ""

    @property
    def size(self) -> int:
        return SMALL if self.muted else TEXT_SIZE

    @property
    def height(self) -> float:
        return (LINE - 1 if self.muted else LINE + 1) + 7 * self.rule


def _rows(state: State, width: float, brief: bool) -> Iterator[_Row]:
    assert state.selection is not None
    several = len(state.fields) > 1
    analyses = [state.analysis_of(index) for index in range(len(state.fields))]
    yield _Row(f"Voxel {voxel_text(state.selection)}", (f"Na {state.analysis.na}, Nc {state.analysis.nc}",), bold=True)
    yield _Row(place_text(state, state.selection), muted=True)
    if several:
        headings = state.labels
        if any(text_width(label, bold=True) > _column_width(state, width) - 3 for label in headings):
            headings = [f"({number})" for number in range(1, len(headings) + 1)]
            for heading, label in zip(headings, state.labels, strict=True):
                yield _Row(f"{heading} {label}", rule=heading == "(1)", help=label)
        yield _Row("", tuple(headings), bold=True, rule=True)
        words = {"resolved": "yes", "not resolved": "no"}
        yield _Row("Resolved", tuple(words.get(verdict(analysis), verdict(analysis)) for analysis in analyses))
    else:
        admat = analyses[0].whole if analyses[0] else None
        rows = ""
        if admat and admat.first_row is not None and admat.last_row is not None:
            rows = f" in {admat.last_row - admat.first_row + 1} of {state.analysis.nc} rows"
        yield _Row(_VERDICTS[verdict(analyses[0])] + rows)
    if not any(analyses):
        return
    values = voxel_values(state)
    ranges = [opened.rotation_range(state.selection, state.analysis) for opened in state.fields]
    for name in METRICS:
        measure = ALL_MEASURES[name]
        cells = [
            verdict(analysis)
            if measure.needs_resolved and not several and not (analysis and analysis.whole.resolved)
            else value_text(measure, value)
            for analysis, value in zip(analyses, values[name], strict=True)
        ]
        label, degrees = measure.label, [cell.partition(" (")[2].rstrip(")") for cell in cells]
        if several:  # the columns are too narrow for units
            label, cells = title_of(name), [cell.partition(" ")[0] for cell in cells]
        yield _Row(label, tuple(cells), name, bold=True, rule=True, help=measure.help)
        if several and any(degrees):
            yield _Row("in degrees", tuple(degrees), muted=True)
        yield from (_Row(line, muted=True, help=measure.help) for line in wrap(_EXPLANATIONS[name], width, SMALL))
        if any(ranges):
            for label, form in _RANGE_ROWS[several].items():
                spans = tuple(form.format(*found[name]) if found else "–" for found in ranges)
                yield _Row(label, spans, muted=True, help=_IF_ROTATED)
    others = [name for name in values if name not in METRICS]
    for position, name in enumerate([] if brief else others):
        measure = ALL_MEASURES[name]
        cells = [value_text(measure, value) for value in values[name]]
        label = measure.label
        if several and measure.unit not in ("", "°"):
            label, cells = title_of(name), [cell.partition(" ")[0] for cell in cells]
        yield _Row(label, tuple(cells), rule=position == 0 or name == "acc", help=f"{measure.label}: {measure.help}")
        if name == "uncertainty_total":
            yield _Row("Totals add up all pairs of lobes.", muted=True)


def _column_width(state: State, width: float) -> float:
    return min(110, max(42, (width - 96) / len(state.fields)))


def _fitted_rows(state: State, width: float, brief: bool) -> Iterator[_Row]:
    """The rows, with each label that has no room beside its cells on a line of its own."""
    for row in _rows(state, width, brief):
        taken = text_width(row.label, row.size, row.bold) + _column_width(state, width) * (len(row.cells) - 1)
        if row.cells and row.label and taken + text_width(row.cells[0], row.size, row.bold) + 4 > width:
            yield replace(row, cells=())
            yield replace(row, label="", rule=False)
        else:
            yield row


def metrics_height(state: State, width: float, brief: bool = False) -> float:
    if not state.fields or state.selection is None:
        return 4 * LINE
    return sum(row.height for row in _fitted_rows(state, width - 2 * _MARGIN, brief)) + 2 * _MARGIN


def draw_metrics(canvas: Canvas, box: Box, state: State, brief: bool = False) -> Probe:
    """The rows that fit in `box`, the three metrics first; with `brief`, only those."""
    if not state.fields or state.selection is None:
        return explain_empty(canvas, box, state)
    theme, area = canvas.theme, box.inset(_MARGIN, _MARGIN - 2, _MARGIN, 0)
    column = _column_width(state, area.width)
    y, tips = area.y, []
    for row in _fitted_rows(state, area.width, brief):
        if y + row.height > area.bottom + 0.5:
            break
        if row.rule:
            canvas.segments([(area.x, y + 3.5, area.right, y + 3.5)], theme.grid, 0.7)
        tips.append((y + row.height, row.help))
        y += row.height
        middle, size = y - LINE / 2, row.size
        color = theme.muted if row.muted else theme.metric(row.metric)
        for position, cell in enumerate(row.cells):
            right = area.right - column * (len(row.cells) - 1 - position)
            room = column - 3 if len(row.cells) > 1 else area.width
            bold = row.bold and (bool(row.metric) or not row.label)
            canvas.text(right, middle, cell, 1, color=color, size=size, bold=bold, room=room)
        canvas.text(area.x, middle, row.label, color=color, size=size, bold=row.bold, room=area.width)

    def probe(_x: float, y: float) -> Hit | None:
        tip = next((tip for bottom, tip in tips if y < bottom), "")
        return Hit(tip) if tip else None

    return probe
