"""The tuning curves: each metric against Na and against Nc, beside the noise of the scan."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from odfviewer.measures.admat.envelope import METRICS
from odfviewer.measures.analysis.tuning import Baseline, Curves
from odfviewer.render.paint.axes import Axes, number, round_ticks
from odfviewer.render.paint.canvas import SMALL, Box, Canvas, text_width
from odfviewer.render.paint.column import Column
from odfviewer.render.plots.common.probe import Hit, Probe, explain_empty, nothing
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.readout import voxel_text
from odfviewer.scene.results.tuning import suggestion, tuning_curves

_WIDE = 480  # from this width on, the metrics stand side by side
_LINE = SMALL + 4
_LEFT, _RIGHT, _BELOW = 32, 10, 17  # the room for a plot's labels
_LEAST_PLOT = 26
_BAND_OPACITY = 0.18
_SCALES = (1, 1, 180 / math.pi)  # uncertainty is shown in degrees
_TICKS = {"na": (2, 5, 10, 20), "nc": (2, 5, 10, 20, 50)}  # the axis's name stands at its end
_KEY = {
    "curve": "mean",
    "band": "limit ± noise",
    "fine": "binning < noise",
    "error": "± binning error",
    "undersampled": "under-sampled",
}


class _Plot(NamedTuple):
    """One metric, by its index in METRICS, against the setting `name`. The x axis holds the setting's logarithm."""

    axes: Axes
    metric: int
    name: str
    curves: Curves

    @property
    def steps(self) -> np.ndarray:
        return self.curves.pairs[:, ("na", "nc").index(self.name)]


def tuning_height(state: State, width: float) -> float:
    return 250 if width >= _WIDE else 340


def draw_tuning(canvas: Canvas, box: Box, state: State) -> Probe:
    if state.display.tuning_scope == "region" and state.chosen_region is None:
        canvas.notice(box, "Paint a region with the brush, or make or load one from the Regions menu.")
        return nothing
    slow = tuning_curves(state) if state.fields else None
    found = slow.get() if slow else None
    if found is None or not found.along:
        return explain_empty(canvas, box, state)
    baseline, suggested = found.baseline, suggestion(state).get()

    heading = Column(canvas, box.inset(6, 3, 6, 0))
    heading.paragraph(_subject(state, baseline), size=SMALL, bold=True)
    marks = ["curve"] * (len(baseline.batch) > 1) + (["error"] if baseline.noise is None else ["band", "fine"])
    marks += ["undersampled"] * any(curves.undersampled.any() for curves in found.along.values())
    key = {mark: _KEY[mark] for mark in marks}
    key["present"] = f"Na {state.analysis.na}, Nc {state.analysis.nc}"
    if suggested.na is not None:
        key["suggested"] = f"suggested: {suggested.na}, {suggested.nc}"
    top = _draw_key(canvas, box.inset(6, heading.y - box.y, 6, 0), key)

    plots = []
    for metric, cell in _cells(box.inset(0, top - box.y + 2, 0, 0), METRICS.index(state.display.tuning_measure)):
        title = ALL_MEASURES[METRICS[metric]].label + " (°)" * (METRICS[metric] == "uncertainty")
        canvas.text(cell.x + _LEFT, cell.y + _LINE / 2, title, size=SMALL, bold=True)
        halves = cell.inset(0, _LINE + 1, 0, 0).grid(*((1, 2) if box.width >= _WIDE else (2, 1)))
        span = _span(baseline, list(found.along.values()), metric)
        for half, (name, curves) in zip(halves, found.along.items(), strict=True):
            steps = curves.pairs[:, ("na", "nc").index(name)]
            axes = Axes(half.inset(_LEFT, 2, _RIGHT, _BELOW), (math.log(steps[0]), math.log(steps[-1])), span)
            plots.append(_Plot(axes, metric, name, curves))
            _draw_plot(canvas, plots[-1], baseline, getattr(state.analysis, name), getattr(suggested, name))

    def probe(x: float, y: float) -> Hit | None:
        plot = next((plot for plot in plots if plot.axes.box.inset(-4, 0, -4, -_BELOW).contains(x, y)), None)
        if plot is None:
            return Hit(suggested.reason) if y < top else None
        return _hit(plot, int(np.abs(np.log(plot.steps) - plot.axes.value_at(x, y)[0]).argmin()), baseline)

    return probe


def _subject(state: State, baseline: Baseline) -> str:
    if state.display.tuning_scope != "region" or state.chosen_region is None:
        return f"Voxel {voxel_text(state.selection or (0, 0, 0))}"
    count, kind = len(baseline.batch), "crossing" if baseline.is_of_crossings else "voxel"
    return f"{count} {kind}{'s' * (count > 1)} of {state.chosen_region.name}"


def _cells(box: Box, chosen: int) -> list[tuple[int, Box]]:
    """Each metric with its place, the `chosen` one first. Where three do not fit, that one is alone."""
    order = sorted(range(len(METRICS)), key=lambda metric: metric != chosen)
    if box.width >= _WIDE:
        return list(zip(order, box.grid(3), strict=True))
    if box.height >= 3 * (_LINE + _BELOW + _LEAST_PLOT):
        return list(zip(order, box.grid(1, 3), strict=True))
    return [(chosen, box)]


def _band(baseline: Baseline, curves: Curves, metric: int) -> np.ndarray:
    """The band's two edges (2, K): the limit with its noise, or with no noise estimate, the mean with its error."""
    if baseline.noise is None:
        middle, half = curves.means[metric], curves.errors[metric]
    else:
        middle, half = np.full(len(curves.pairs), baseline.limit[metric].mean()), baseline.noise[metric]
    return np.clip(np.array([middle - half, middle + half]) * _SCALES[metric], 0, 1 if _SCALES[metric] == 1 else 90)


def _span(baseline: Baseline, both: list[Curves], metric: int) -> tuple[float, float]:
    values = [curves.means[metric] * _SCALES[metric] for curves in both]
    shown = np.concatenate([*values, *(_band(baseline, curves, metric).ravel() for curves in both)])
    margin = max(0.08 * float(np.ptp(shown)), 0.02 * _SCALES[metric])
    return float(shown.min()) - margin, float(shown.max()) + margin


def _draw_plot(canvas: Canvas, plot: _Plot, baseline: Baseline, present: int, suggested: int | None) -> None:
    (axes, metric, name, curves), theme = plot, canvas.theme
    box, xs = axes.box, np.log(plot.steps)
    low, high = _band(baseline, curves, metric)
    band = np.vstack([axes.place(xs, low), axes.place(xs, high)[::-1]])
    canvas.polygon(band, fill=theme.link, opacity=_BAND_OPACITY)
    points = axes.place(xs, curves.means[metric] * _SCALES[metric])
    canvas.line(points, theme.muted, 1)
    if baseline.noise is not None:
        is_fine = (curves.errors[metric] <= baseline.noise[metric]) & ~curves.undersampled
        halfway = np.vstack([points[0], (points[:-1] + points[1:]) / 2, points[-1]])
        for start, stop in _runs(is_fine):
            canvas.line(np.vstack([halfway[start], points[start:stop], halfway[stop]]), theme.link, 2.2)
    edges = axes.place(np.r_[xs[0], (xs[1:] + xs[:-1]) / 2, xs[-1]], 0.0)[:, 0]
    for start, stop in _runs(curves.undersampled):
        _draw_mark(canvas, "undersampled", Box(edges[start], box.bottom - 3, edges[stop] - edges[start], 3))
    _draw_frame(canvas, axes, name)
    if suggested is not None:
        x = axes.place(math.log(suggested), 0.0)[0]
        canvas.line([(x, box.y), (x, box.bottom)], theme.ink, 1, dashed=True)
    x, y = points[present - plot.steps[0]]
    _draw_mark(canvas, "present", Box(x - 3, y - 3, 6, 6))


def _runs(flags: np.ndarray) -> np.ndarray:
    """The start and the stop (R, 2) of each run of True in `flags`."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _draw_frame(canvas: Canvas, axes: Axes, name: str) -> None:
    """The frame and ticks of a small plot, which has no room for titles beside its labels."""
    box, muted = axes.box, canvas.theme.muted
    canvas.rectangle(box, line=muted, width=0.8)
    below, title = box.bottom + 10, name.capitalize()
    end = box.right + _RIGHT - 2 - canvas.text(box.right + _RIGHT - 2, below, title, 1, size=SMALL, bold=True)
    start = -math.inf
    for tick in _TICKS[name]:
        x = axes.place(math.log(tick), 0.0)[0]
        canvas.segments([(x, box.bottom, x, box.bottom + 3)], muted, 0.8)
        if start + (half := text_width(str(tick), SMALL) / 2 + 1.5) < x < end - half:
            start = x + half
            canvas.text(x, below, str(tick), 0.5, size=SMALL)
    last = math.inf
    for value in round_ticks(max(axes.y_range[0], 0), axes.y_range[1], min(6, box.height / 11)):
        if (y := axes.place(0.0, float(value))[1]) < last - SMALL - 2:
            canvas.segments([(box.x - 3, y, box.x, y)], muted, 0.8)
            canvas.text(box.x - 5, last := y, number(value), 1, size=SMALL)


def _draw_key(canvas: Canvas, box: Box, key: dict[str, str]) -> float:
    """Draw each mark beside its words, in as many lines as they need, and return the y below them."""
    x, y = box.x, box.y + _LINE / 2
    for mark, words in key.items():
        width = 18 + text_width(words, SMALL)
        if x > box.x and x + width > box.right:
            x, y = box.x, y + _LINE
        _draw_mark(canvas, mark, Box(x, y - 1.5, 14, 3))
        canvas.text(x + 18, y, words, size=SMALL)
        x += width + 10
    return y + _LINE / 2


def _draw_mark(canvas: Canvas, mark: str, box: Box) -> None:
    theme, (x, y) = canvas.theme, box.centre
    if mark in ("band", "error"):
        canvas.rectangle(box.inset(0, -3, 0, -3), fill=theme.link, opacity=_BAND_OPACITY)
    elif mark == "undersampled":
        canvas.rectangle(box, fill=theme.warning)
    elif mark == "present":
        canvas.rectangle(Box(x - 3, y - 3, 6, 6), fill=theme.highlight, line=theme.ink, width=0.8, radius=3)
    elif mark == "suggested":
        canvas.line([(x, y - 5), (x, y + 5)], theme.ink, 1, dashed=True)
    else:
        color, width = (theme.link, 2.2) if mark == "fine" else (theme.muted, 1)
        canvas.line([(box.x, y), (box.right, y)], color, width)


def _hit(plot: _Plot, index: int, baseline: Baseline) -> Hit:
    def shown(value: float) -> str:
        return f"{value:.3f}" if _SCALES[plot.metric] == 1 else f"{math.degrees(value):.1f}°"

    curves, (na, nc) = plot.curves, plot.curves.pairs[index]
    lines = [f"Na {na}, Nc {nc}: {shown(curves.means[plot.metric, index])}"]
    lines.append(f"Binning error {shown(curves.errors[plot.metric, index])}")
    if baseline.noise is not None:
        lines[-1] += f", noise {shown(baseline.noise[plot.metric])}"
    if curves.undersampled[index]:
        lines.append("Under-sampled: the sphere has too few points for so many cells")
    lines.append(f"Click to use this {plot.name.capitalize()}.")
    return Hit("\n".join(lines), analysis={plot.name: int(plot.steps[index])})
