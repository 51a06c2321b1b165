"""The selected voxel's measured signal against its fit, by shell, with the noise level and the outliers."""

from __future__ import annotations

import math

import numpy as np

from odfviewer.measures.signal_fit import ShellSignal, SignalFit, fit_signal, why_no_signal_fit
from odfviewer.render.paint.axes import AXIS_MARGINS, Axes, draw_swatches, number, swatches_width
from odfviewer.render.paint.canvas import LINE, SMALL, Box, Canvas, wrap
from odfviewer.render.paint.colors import category_colors, hex_color
from odfviewer.render.plots.probe import Hit, Probe, explain_empty, nothing
from odfviewer.scene.state import State

_BAND = 2  # σ on either side of the diagonal
_REACH = 8  # units from a dot within which the pointer is on it


def draw_signal(canvas: Canvas, box: Box, state: State) -> Probe:
    if state.fields and (lacking := why_no_signal_fit(state.current.field)):
        canvas.notice(box, f"This panel and the test against noise need {lacking}.")
        return nothing
    fit = fit_signal(state.current.field, state.selection) if state.fields and state.selection else None
    if fit is None:
        return explain_empty(canvas, box, state)
    theme, colors = canvas.theme, category_colors(np.arange(len(fit.shells)))
    top = _draw_heading(canvas, box.inset(6, 10, 6, 0), fit, colors)
    unit, scale = ("% of b0", 100 / fit.b0) if fit.b0 > 0 else ("scan's units", 1.0)
    values = scale * np.concatenate([np.r_[shell.measured, shell.fitted] for shell in fit.shells])
    margin = 0.06 * np.ptp(values) or 1
    limits = float(values.min() - margin), float(values.max() + margin)
    axes = Axes(box.inset(AXIS_MARGINS[0], top - box.y, 12, AXIS_MARGINS[1]), limits, limits)
    ends, half = np.array(limits), _BAND * fit.noise * scale
    with canvas.clipped(axes.box):
        band = np.vstack([axes.place(ends, ends + half), axes.place(ends, ends - half)[::-1]])
        canvas.polygon(band, fill=theme.grid, opacity=0.5)
        canvas.line(axes.place(ends, ends), theme.muted, 0.8)
    axes.draw(canvas, f"Fitted ({unit})", "Measured")
    canvas.text(axes.box.right - 4, axes.box.bottom - 9, f"band: ±{_BAND}σ", 1, color=theme.muted, size=SMALL)
    places = [axes.place(scale * shell.fitted, scale * shell.measured) for shell in fit.shells]
    for shell, points, color in zip(fit.shells, places, colors, strict=True):
        canvas.dots(points, color, 2.2)
        for x, y in points[shell.outliers].tolist():
            canvas.rectangle(Box(x - 5, y - 5, 10, 10), line=theme.ink, width=1.2, radius=5)

    def probe(x: float, y: float) -> Hit | None:
        distances = [np.hypot(*(points - (x, y)).T) for points in places]
        nearest = int(np.argmin([each.min() for each in distances]))
        if distances[nearest].min() > _REACH:
            return None
        return Hit(_describe(fit.shells[nearest], int(np.argmin(distances[nearest]))))

    return probe


def _draw_heading(canvas: Canvas, area: Box, fit: SignalFit, colors: np.ndarray) -> float:
    """The noise level, the outliers and the key to the shells. Returns the y at which the plot may start."""
    ratio = f", b0/σ = {fit.b0 / fit.noise:.0f}" if fit.noise and math.isfinite(fit.b0) else ""
    canvas.text(area.x, area.y, f"Noise σ = {number(fit.noise)}{ratio}", bold=True)
    volumes = sorted(volume for shell in fit.shells for volume in shell.volumes[shell.outliers].tolist())
    outliers = f"Outliers, ringed: volume {', '.join(map(str, volumes))} (from 0)" if volumes else "No outliers"
    y = area.y
    for line in wrap(outliers, area.width, SMALL):
        y += LINE
        canvas.text(area.x, y, line, size=SMALL)
    rows: list[list[tuple[str, str]]] = [[]]
    for shell, color in zip(fit.shells, colors, strict=True):
        label = f"b = {shell.b:.0f}"
        if rows[-1] and swatches_width([*(text for text, _ in rows[-1]), label]) > area.width:
            rows.append([])
        rows[-1].append((label, hex_color(color)))
    for row in rows:
        y += LINE
        draw_swatches(canvas, area.x, y, row)
    return y + 12


def _describe(shell: ShellSignal, point: int) -> str:
    return (
        f"Volume {shell.volumes[point]}, b = {shell.b:.0f}{': an outlier' if shell.outliers[point] else ''}\n"
        f"Measured {number(shell.measured[point])}, fitted {number(shell.fitted[point])} by SH of order {shell.order}"
    )
