"""The ADMAT as a heatmap, with brackets that show where each metric comes from."""

from __future__ import annotations

import math

import numpy as np

from odfviewer.measures.voxel import Admat
from odfviewer.render.paint.axes import AXIS_MARGINS, Axes, corners, draw_gradient, draw_swatches, number
from odfviewer.render.paint.canvas import SMALL, Box, Canvas, text_width
from odfviewer.render.paint.colors import hex_color, look_up, ramp
from odfviewer.render.plots.adm import gaps, spans
from odfviewer.render.plots.probe import Hit, Probe, cell_hit, explain_empty
from odfviewer.scene.state import Highlight, State

_KEY_HEIGHT = 17


def draw_admat(canvas: Canvas, box: Box, state: State) -> Probe:
    admat, theme = state.admat, canvas.theme
    if admat is None:
        return explain_empty(canvas, box, state)
    nc, na = admat.counts.shape
    has_key = state.figure.color_bar or canvas.on_screen
    plot = box.inset(AXIS_MARGINS[0], 28, 46, AXIS_MARGINS[1] + _KEY_HEIGHT * has_key)
    cells = Axes(plot, (0, na), (nc, 0))
    key = Box(box.x + 4, box.bottom - _KEY_HEIGHT, box.width - 10, _KEY_HEIGHT - 2) if has_key else None
    _draw_cells(canvas, cells, admat, state.display.admat_style, key)
    for rows, columns in gaps(admat):
        canvas.rectangle(cells.area(*columns, *rows), fill=theme.separability, opacity=0.2)
    if min(plot.width / na, plot.height / nc) >= 5:
        lines = [cells.place(np.array([j, j]), np.array([0, nc])) for j in range(1, na)]
        lines += [cells.place(np.array([0, na]), np.array([i, i])) for i in range(1, nc)]
        canvas.segments(np.array(lines), theme.muted, 0.6, 0.35)
    for column in np.flatnonzero(admat.empty_columns).tolist():
        canvas.hatch(corners(cells.area(column, column + 1, 0, nc)), theme.muted)
    x_ticks = list(range(0, 91, 15 if plot.width > 260 else 30))
    y_ticks = np.linspace(0, 1, 6 if plot.height > 90 else 3).tolist()
    Axes(plot, (0, 90), (0, 1)).draw(canvas, "Angle from the reference (°)", "Distance", x_ticks, y_ticks)
    _draw_metrics(canvas, cells, admat, box)
    if state.highlight is not None:
        rows, columns = spans(state.highlight, admat)
        canvas.rectangle(cells.area(*columns, *rows), fill=theme.highlight, line=theme.highlight, width=2, opacity=0.3)

    def probe(x: float, y: float) -> Hit | None:
        """A cell; a row from the axis at the left, and a column from the one below."""
        column, row = map(math.floor, cells.value_at(x, y))
        in_rows, in_columns = 0 <= row < nc, 0 <= column < na
        if (in_rows and x < plot.right) or (in_columns and plot.bottom <= y < plot.bottom + AXIS_MARGINS[1]):
            return cell_hit(admat, Highlight(row if in_rows else None, column if in_columns else None))
        return None

    return probe


def _draw_cells(canvas: Canvas, cells: Axes, admat: Admat, style: str, key: Box | None) -> None:
    theme = canvas.theme
    colors = ramp(*theme.cells)
    if style == "counts":
        values, shown = np.log10(np.maximum(admat.counts, 1)), admat.counts > 0
        low, high = 0.0, max(float(values.max()), 0.3)
        title, ends = "Points", ("1", f"{10**high:.0f}")
    else:
        # The weights fall tenfold a row, so only their logarithm can be seen.
        values, shown = np.log10(np.maximum(admat.weighted, 1e-300)), admat.filled
        present = values[admat.weighted > 0]
        low, high = math.floor(present.min()) - 1.0, float(math.ceil(present.max()))
        title, ends = "log weight", (number(low), number(high))
    shades = look_up(values, low, high, colors)
    if style == "filled":
        shades[:] = colors[170]
    # Down a column the colour rarely changes, so each stretch of one colour is one rectangle.
    codes = np.where(shown, shades.astype(np.int64) @ [1 << 16, 1 << 8, 1], -1)
    boxes, fills = [], []
    width, height = cells.box.width / codes.shape[1], cells.box.height / codes.shape[0]
    for column, column_codes in enumerate(codes.T):
        starts = np.flatnonzero(np.diff(column_codes, prepend=-2)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(column_codes)], strict=True):
            if column_codes[start] >= 0:
                boxes.append(
                    Box(cells.box.x + column * width, cells.box.y + start * height, width, (stop - start) * height)
                )
                fills.append(f"#{column_codes[start]:06x}")
    canvas.tiles(boxes, fills)
    if style == "counts" and width >= 20 and height >= 12:
        for row, column in np.argwhere(shown).tolist():
            color = theme.page if values[row, column] > 0.5 * high else theme.ink
            x, y = cells.place(column + 0.5, row + 0.5)
            canvas.text(x, y, str(admat.counts[row, column]), 0.5, color=color, size=10)
    if key is None:
        return
    if style == "filled":
        draw_swatches(canvas, cells.box.x, key.centre[1], [("filled", hex_color(colors[170])), ("empty", theme.page)])
    else:
        left = max(canvas.text(key.x, key.centre[1], title, size=SMALL) + 10, cells.box.x - key.x)
        draw_gradient(canvas, key.inset(left, 0, key.right - cells.box.right, 0), colors, *ends)


def _draw_metrics(canvas: Canvas, cells: Axes, admat: Admat, box: Box) -> None:
    theme, plot = canvas.theme, cells.box
    nc, na = admat.counts.shape
    first = admat.first_row or 0
    # Uncertainty: the runs of the first resolved row, with their widths carried up to a bracket.
    for start, stop in admat.runs(first)[:2]:
        run = cells.area(start, stop, first, first + 1)
        canvas.rectangle(run, line=theme.uncertainty, width=2)
        top = plot.y - 7
        canvas.line([(run.x, top + 4), (run.x, top), (run.right, top), (run.right, top + 4)], theme.uncertainty, 1.4)
    label = f"uncertainty {admat.uncertainty:.2f} rad ({math.degrees(admat.uncertainty):.0f}°)"
    canvas.text(plot.centre[0], plot.y - 18, label, 0.5, color=theme.uncertainty, size=SMALL, bold=True)
    if admat.first_row is None or admat.last_row is None:
        canvas.text(
            plot.right + 14, plot.centre[1], "not resolved", 0.5, color=theme.muted, size=SMALL, bold=True, upward=True
        )
        return
    resolved = cells.area(0, na, admat.first_row, admat.last_row + 1)
    for y in (resolved.y, resolved.bottom):
        canvas.line([(plot.x, y), (plot.right, y)], theme.separability, 1, dashed=True)
    below = cells.area(0, na, admat.first_row + 1, nc)
    _draw_bracket(canvas, resolved, plot.right + 6, f"separability {admat.separability:.2f}", theme.separability, box)
    _draw_bracket(canvas, below, plot.right + 28, f"length ratio {admat.length_ratio:.2f}", theme.length_ratio, box)


def _draw_bracket(canvas: Canvas, rows: Box, x: float, label: str, color: str, box: Box) -> None:
    canvas.line([(x - 4, rows.y), (x, rows.y), (x, rows.bottom), (x - 4, rows.bottom)], color, 1.4)
    half = text_width(label, SMALL, True) / 2 + 2
    y = min(max(rows.centre[1], box.y + half), box.bottom - half)
    canvas.text(x + 8, y, label, 0.5, color=color, size=SMALL, bold=True, upward=True)
