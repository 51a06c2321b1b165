"""The selected voxel's measured signal against its fit, by shell, with the noise level and the outliers."""

from __future__ import annotations

import math

import numpy as np

from odfviewer.measures.noise.signal_fit import ShellSignal, SignalFit, fit_signal, why_no_signal_fit
from odfviewer.render.paint.axes import Axes, number, plot_area
from odfviewer.render.paint.canvas import SMALL, Box, Canvas
from odfviewer.render.paint.colors import category_colors, hex_color
from odfviewer.render.paint.column import Column
from odfviewer.render.plots.common.probe import Hit, Probe, explain_empty, nothing
from odfviewer.scene.model.state import State

_BAND = 2  # σ on either side of the diagonal
_REACH = 8  # units from a dot within which the pointer is on it
_ORIGINS = {
    "residuals": "From this voxel's residuals",
    "map": "From the noise map",
    "value": "As given",
    "bound": "A safe bound, as the scan was denoised",
    "unknown": "The scan was denoised. Give its noise under Fields, More",
}


def draw_signal(canvas: Canvas, box: Box, state: State) -> Probe:
    if state.fields and (lacking := why_no_signal_fit(state.current.field)):
        canvas.notice(box, f"This panel and the test against noise need {lacking}.")
        return nothing
    fit = fit_signal(state.current.field, state.selection) if state.fields and state.selection else None
    if fit is None:
        return explain_empty(canvas, box, state)
    theme, colors = canvas.theme, category_colors(np.arange(len(fit.shells)))
    _write_heading(heading := Column(canvas, box.inset(6, 3, 6, 0)), fit, state)
    unit, scale = ("% of b0", 100 / fit.b0) if fit.b0 > 0 else ("scan's units", 1.0)
    values = scale * np.concatenate([np.r_[shell.measured, shell.fitted] for shell in fit.shells])
    margin = 0.06 * np.ptp(values) or 1
    limits = float(values.min() - margin), float(values.max() + margin)
    axes = Axes(plot_area(box, f"Smooth fit ({unit})", heading.y - box.y + 6), limits, limits)
    ends, half = np.array(limits), _BAND * fit.noise * scale
    with canvas.clipped(axes.box):
        if math.isfinite(half):
            band = np.vstack([axes.place(ends, ends + half), axes.place(ends, ends - half)[::-1]])
            canvas.polygon(band, fill=theme.grid, opacity=0.5)
        canvas.line(axes.place(ends, ends), theme.muted, 0.8)
    axes.draw(canvas, f"Smooth fit ({unit})", "Measured")
    if math.isfinite(half):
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


def signal_height(state: State, width: float) -> float:
    has_fit = state.selection and not why_no_signal_fit(state.current.field)
    heading = Column.measuring(width - 12)
    if fit := fit_signal(state.current.field, state.selection) if has_fit and state.selection else None:
        _write_heading(heading, fit, state)
    return heading.y + 135


def _write_heading(column: Column, fit: SignalFit, state: State) -> None:
    """The noise level, the outliers and the key to the shells."""
    ratio = f", b0/σ = {fit.b0 / fit.noise:.0f}" if fit.noise and math.isfinite(fit.b0) else ""
    column.paragraph(
        f"Noise σ = {number(fit.noise)}{ratio}" if math.isfinite(fit.noise) else "Noise σ unknown", bold=True
    )
    column.paragraph(_origin_of_sigma(fit, state), size=SMALL)
    volumes = sorted(volume for shell in fit.shells for volume in shell.volumes[shell.outliers].tolist())
    outliers = f"Outliers, ringed: volume {', '.join(map(str, volumes))} (from 0)" if volumes else "No outliers"
    column.paragraph(outliers, size=SMALL)
    colors = category_colors(np.arange(len(fit.shells)))
    column.swatches([(f"b = {shell.b:.0f}", hex_color(color)) for shell, color in zip(fit.shells, colors, strict=True)])


def _origin_of_sigma(fit: SignalFit, state: State) -> str:
    signal = state.current.field.signal
    assert signal is not None
    level = signal.noise
    if level.source in ("map", "value", "bound") and fit.noise > level.at(np.array([state.selection]))[0]:
        return f"{_ORIGINS['residuals']}, which exceed the {'bound' if level.source == 'bound' else 'given σ'}"
    return _ORIGINS[level.source]


def _describe(shell: ShellSignal, point: int) -> str:
    return (
        f"Volume {shell.volumes[point]}, b = {shell.b:.0f}{': an outlier' if shell.outliers[point] else ''}\n"
        f"Measured {number(shell.measured[point])}, fitted {number(shell.fitted[point])} by SH of order {shell.order}"
    )
