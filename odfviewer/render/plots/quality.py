"""The Quality panel: a scan's shells and noise, and a picture of its outliers by slice and volume."""

from __future__ import annotations

import numpy as np

from odfviewer.datasets.dwi.quality import ScanQuality, name_volumes
from odfviewer.render.paint.axes import AXIS_MARGINS, Axes, number, plot_area, round_ticks
from odfviewer.render.paint.canvas import SMALL, Box, Canvas, Raster
from odfviewer.render.paint.colors import hex_color, look_up, pack, ramp, rgb
from odfviewer.render.paint.column import Column
from odfviewer.render.paint.theme import Theme
from odfviewer.render.plots.common.probe import Hit, Probe, RawSlice, explain_empty, nothing
from odfviewer.scene.edits.raw_volumes import shown_volume
from odfviewer.scene.model.state import State
from odfviewer.scene.results.quality import scan_quality

_TICK_ROW = 18
_LEAST_PLOT = 60
_MOST_SHELLS = 5  # that are listed one by one
_X_TITLE = "Volume"
_SOURCES = {"residuals": "residuals", "map": "noise map", "value": "given", "bound": "a safe bound"}


def quality_height(state: State, width: float) -> float:
    heading = Column.measuring(width - 12)
    if state.fields and state.current.dataset.raw is not None:
        _write_heading(heading, scan_quality(state.current).get())
    return heading.y + 6 + _TICK_ROW + 2 * _LEAST_PLOT + AXIS_MARGINS[1]


def draw_quality(canvas: Canvas, box: Box, state: State) -> Probe:
    if not state.fields:
        return explain_empty(canvas, box, state)
    if state.current.dataset.raw is None:
        canvas.notice(box, "This panel needs a DWI. Open one, or attach the one that the ODFs came from.")
        return nothing
    quality = scan_quality(state.current).get()
    _write_heading(heading := Column(canvas, box.inset(6, 3, 6, 0)), quality)
    plot, (volumes, slices) = plot_area(box, _X_TITLE, heading.y - box.y + 3 + _TICK_ROW), quality.scores.shape
    axes = Axes(plot, (-0.5, volumes - 0.5), (-0.5, slices - 0.5))
    _draw_scores(canvas, plot, quality)
    axes.draw(canvas, _X_TITLE, "Slice", _whole_ticks(volumes, plot.width / 45), _whole_ticks(slices, plot.height / 22))
    ticks = Box(plot.x, plot.y - _TICK_ROW, plot.width, _TICK_ROW)
    _draw_ticks(canvas, ticks, quality)
    if canvas.on_screen and (shown := shown_volume(state)) is not None:
        canvas.rectangle(axes.area(shown - 0.5, shown + 0.5, *axes.y_range), line=canvas.theme.highlight, width=1.5)

    def probe(x: float, y: float) -> Hit | None:
        if not (plot.contains(x, y) or ticks.contains(x, y)):
            return None
        volume, index = np.clip(np.round(axes.value_at(x, y)), 0, (volumes - 1, slices - 1)).astype(int).tolist()
        if ticks.contains(x, y):
            action = "use it again" if volume in quality.excluded else "leave it out"
            return Hit(f"{_describe(quality, volume)}\nClick to {action}.", toggled_volume=volume)
        change = quality.changes[volume, index]
        found = f"{change:+.0%} against the prediction".replace("-", "−") if np.isfinite(change) else "not judged"
        text = f"{_describe(quality, volume)}\nSlice {index}: {found}\nClick to see it."
        return Hit(text, raw_slice=RawSlice(volume, quality.slice_axis, index))

    return probe


def _write_heading(column: Column, quality: ScanQuality) -> None:
    """The verdict, the noise, the shells and the key to the picture."""
    verdicts = [f"Bad: {name_volumes(quality.bad_in_use)}."] if quality.bad_in_use else []
    verdicts += [f"Left out: {name_volumes(quality.excluded)}."] if quality.excluded else []
    verdicts += [] if quality.bad_in_use else [f"No {'other ' * bool(quality.excluded)}volume was found bad."]
    column.paragraph(" ".join(verdicts).replace(",", ", "), bold=True)
    source = ", ".join(filter(None, ["denoised" * quality.denoised, _SOURCES.get(quality.sigma_source)]))
    numbers = ["σ unknown" if quality.sigma is None else f"σ = {number(quality.sigma)} ({source})"]
    if quality.snr is not None:
        numbers.append(f"SNR {'≥' if quality.sigma_source == 'bound' else '='} {number(quality.snr)}")
    if quality.neighbor_correlation is not None:
        numbers.append(f"neighbouring-DWI correlation {quality.neighbor_correlation:.2f}")
    column.paragraph(", ".join(numbers), size=SMALL)
    shells = [f"{shell.count} at b = {shell.b:.0f} (spread {shell.spread:.2f})" for shell in quality.shells]
    if len(shells) > _MOST_SHELLS:
        count = sum(shell.count for shell in quality.shells)
        shells = [f"{count} in {len(shells)} shells up to b = {quality.shells[-1].b:.0f}"]
    column.paragraph("Volumes: " + ", ".join([f"{quality.b0_count} b0", *shells]), size=SMALL)
    theme = column.canvas.theme if column.canvas else None
    colors = (theme.cells[0], hex_color(_shades(theme)[-1]), theme.warning, theme.page) if theme else ("",) * 4
    column.swatches(list(zip(("as predicted", "nearly bad", "bad", "not judged"), colors, strict=True)))


def _shades(theme: Theme) -> np.ndarray:
    return ramp(*theme.cells)


def _draw_scores(canvas: Canvas, plot: Box, quality: ScanQuality) -> None:
    theme, scores = canvas.theme, quality.scores
    colors = look_up(scores, 0, 1, _shades(theme))
    colors[np.isnan(scores)] = rgb(theme.page)
    colors[scores > 1] = rgb(theme.warning)
    for volume in quality.bad_volumes:  # one that is empty or has moved need have no bad slice
        if not (scores[volume] > 1).any():
            colors[volume] = rgb(theme.warning)
    colors[list(quality.excluded)] = 0.35 * colors[list(quality.excluded)] + 0.65 * rgb(theme.page)
    pixels = pack(colors).T[::-1]

    def paint(raster: Raster) -> None:
        height, width = raster.pixels.shape
        down = (raster.origin[1] + (np.arange(height) + 0.5) / raster.density - plot.y) / plot.height
        across = (raster.origin[0] + (np.arange(width) + 0.5) / raster.density - plot.x) / plot.width
        rows, columns = (
            np.clip(shares * count, 0, count - 1).astype(int)
            for shares, count in zip((down, across), pixels.shape, strict=True)
        )
        raster.pixels[:] = pixels[rows][:, columns]

    canvas.raster(plot, paint)


def _draw_ticks(canvas: Canvas, row: Box, quality: ScanQuality) -> None:
    """A box above each volume, which is filled if it is left out, or else red if it is bad."""
    theme = canvas.theme
    canvas.text(row.x - 5, row.centre[1], "Out", 1, size=SMALL)
    for volume, cell in enumerate(row.inset(0, 4, 0, 4).grid(len(quality.scores))):
        gap, is_bad = min(1.2, cell.width / 5), volume in quality.bad_volumes
        color = theme.warning if is_bad else theme.muted
        box = Box(cell.x + gap, cell.y, cell.width - 2 * gap, cell.height)
        fill = theme.ink if volume in quality.excluded else None
        canvas.rectangle(box, fill=fill, line=fill or color, width=min(1.4 if is_bad else 0.6, cell.width / 4))


def _whole_ticks(count: int, most: float) -> list[float]:
    return [tick for tick in round_ticks(0, count - 1, most) if tick == round(tick)]


def _describe(quality: ScanQuality, volume: int) -> str:
    b = f", b = {quality.bvals[volume]:.0f}" if np.isfinite(quality.bvals[volume]) else ""
    reason = f": {quality.bad_volumes[volume]}" if volume in quality.bad_volumes else ""
    return f"Volume {volume}{b}{', left out' * (volume in quality.excluded)}{reason}"
