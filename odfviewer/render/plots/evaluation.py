"""The curves of an evaluation: each measure against crossing angle or SNR, with a line for each method."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from odfviewer.render.paint.axes import AXIS_MARGINS, Axes
from odfviewer.render.paint.canvas import SMALL, Box, Canvas
from odfviewer.render.paint.colors import rgb
from odfviewer.render.paint.column import Column
from odfviewer.render.paint.theme import CATEGORIES
from odfviewer.workflows.evaluation.result import RESOLVING_SHARE, Evaluation, Row

Against = Literal["angle", "snr"]
_REACH = 10  # units from a point within which the pointer names it
_HEADING, _GAP = 16, 12  # the height of a column's title, and the room between plots
_COLORS = tuple(color for color in CATEGORIES if color != "#f0e442")  # a yellow line is lost on white


class PointHit(NamedTuple):
    """The point under the pointer: its tooltip, and its row, whose angle and SNR name its trials."""

    text: str
    row: Row


def draw_evaluation(
    canvas: Canvas,
    box: Box,
    evaluation: Evaluation,
    measures: Sequence[str] | None = None,
    against: Against | None = None,
    marked: Row | None = None,
) -> Callable[[float, float], PointHit | None]:
    """Draw a row of plots for each of `measures`, by default all, and return a probe of the point at a place.

    Against the angle there is a column for each SNR, and against the SNR one for each angle; see `usual_axis`.
    The points of the `marked` row's method, angle and SNR are ringed.
    """
    recipe, against = evaluation.recipe, against or usual_axis(evaluation)
    names = [name for name in measures or evaluation.measures if name in evaluation.measures]
    colors = {method: _COLORS[index % len(_COLORS)] for index, method in enumerate(evaluation.labels)}
    key = Column(canvas, box.inset(AXIS_MARGINS[0], 2, 12, 0))
    key.swatches([(label, colors[method]) for method, label in evaluation.labels.items()])
    if against == "angle":
        xs, x_title = list(recipe.angles), "Crossing angle (°)"
        columns = [(recipe.snr_text(snr), {"snr": snr}) for snr in recipe.snrs]
    else:
        xs = [snr for snr in recipe.snrs if math.isfinite(snr)] or [0]
        x_title = "SNR (dB)" if recipe.simulation.snr_unit == "db" else "S0/σ"
        columns = [(f"Crossing at {angle:g}°", {"angle": angle}) for angle in recipe.angles]
    margin = 0.04 * (xs[-1] - xs[0]) or 5
    area = box.inset(AXIS_MARGINS[0], key.y - box.y + _HEADING + 2, 12, AXIS_MARGINS[1])
    cells = iter(area.grid(len(columns), max(len(names), 1), _GAP))
    drawn: list[tuple[np.ndarray, Row]] = []
    for name in names:
        y_range, measure = _value_range(evaluation, name), evaluation.measures[name]
        for number, (title, where) in enumerate(columns):
            axes = Axes(next(cells), (xs[0] - margin, xs[-1] + margin), y_range)
            if name == names[0]:
                middle = axes.box.centre[0]
                canvas.text(middle, axes.box.y - 9, title, 0.5, size=SMALL, bold=True, room=axes.box.width)
            if name == "success":
                level = axes.place(np.array(axes.x_range), RESOLVING_SHARE)
                canvas.line(level, canvas.theme.muted, 0.7, dashed=True)
            for method, color in colors.items():
                drawn += _draw_curve(canvas, axes, evaluation.curve(method, name, **where), against, color)
            is_last, y_title = name == names[-1], measure.label + (f" ({measure.unit})" if measure.unit else "")
            axes.draw(
                canvas, x_title * is_last, "" if number else y_title, None if is_last else (), () if number else None
            )
    for place, row in drawn:
        if marked is not None and row[:3] == marked[:3]:
            turn = np.linspace(0, 2 * np.pi, 25)
            canvas.line(place + 5.5 * np.column_stack([np.cos(turn), np.sin(turn)]), canvas.theme.ink, 1.3)

    def probe(x: float, y: float) -> PointHit | None:
        # Of points that coincide, the one on top.
        near = min(reversed(drawn), key=lambda point: math.dist(point[0], (x, y)), default=None)
        if near is None or math.dist(near[0], (x, y)) > _REACH:
            return None
        return PointHit(_point_text(evaluation, near[1]), near[1])

    return probe


def usual_axis(evaluation: Evaluation) -> Against:
    """What the curves run along: the angle, unless more SNRs than angles were tried."""
    return "snr" if sum(map(math.isfinite, evaluation.recipe.snrs)) > len(evaluation.recipe.angles) else "angle"


def _value_range(evaluation: Evaluation, name: str) -> tuple[float, float]:
    """A range from 0 that holds every interval of a measure, and is the same in each column."""
    values = [value for row in evaluation.rows if row.measure == name for value in row[4:] if math.isfinite(value)]
    low, high = min([0.0, *values]), 1.0 if name == "success" else max([0.0, *values])
    high = high if high > low else 1.0
    return low - 0.06 * (high - low), high + 0.06 * (high - low)


def _draw_curve(
    canvas: Canvas, axes: Axes, rows: Sequence[Row], against: Against, color: str
) -> list[tuple[np.ndarray, Row]]:
    """Draw the means in their band, broken where there is none. Returns each point's place (2,) with its row."""
    x, mean, low, high = np.array([(getattr(row, against), *row[4:]) for row in rows]).reshape(-1, 4).T
    low, high = (np.where(np.isnan(limit), mean, limit) for limit in (low, high))
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(mean))
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else ():
        band = np.concatenate([axes.place(x[run], high[run]), axes.place(x[run], low[run])[::-1]])
        if len(run) > 1:
            canvas.polygon(band, fill=color, opacity=0.18)
            canvas.line(axes.place(x[run], mean[run]), color, 1.5)
        else:
            canvas.line(band, color, 1)
    places = axes.place(x[known], mean[known])
    canvas.dots(places, rgb(color), 2.2)
    return [(place, rows[index]) for place, index in zip(places, known.tolist(), strict=True)]


def _point_text(evaluation: Evaluation, row: Row) -> str:
    measure = evaluation.measures[row.measure]
    unit = measure.unit if measure.unit in ("", "°") else f" {measure.unit}"
    interval = f" (95% interval {row.low:.3g} to {row.high:.3g})" if math.isfinite(row.low) else ""
    return (
        f"{evaluation.labels[row.method]} at {row.angle:g}°, {evaluation.recipe.snr_text(row.snr)}\n"
        f"{measure.label}: {row.mean:.3g}{unit}{interval}"
    )
