"""The ADMAT as a heatmap, with brackets that show where each metric comes from."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from odfviewer.measures.analysis.voxel import Admat, VoxelAnalysis
from odfviewer.render.paint.axes import AXIS_MARGINS, Axes, cell_ticks, corners, draw_gradient, number, plot_area
from odfviewer.render.paint.canvas import LINE, SMALL, Box, Canvas, text_width, wrap
from odfviewer.render.paint.colors import hex_color, lobe_color, look_up, ramp
from odfviewer.render.paint.column import Column
from odfviewer.render.plots.common.lobes import BADGE, draw_badge, lobe_numbers, lobe_tips, with_lobes
from odfviewer.render.plots.common.probe import Hit, Probe, cell_hit, explain_empty, nothing
from odfviewer.render.plots.odf.adm import gaps, spans
from odfviewer.scene.model.state import Highlight, State

_KEY_HEIGHT = 17
_BRACKETS = 40  # units at the right for the two brackets and their labels
_X_TITLE = "Angle from the reference (°)"
_FILLED = 170  # the place on the colour ramp of a filled cell


def admat_height(state: State, width: float) -> float:
    """The least height at which the brackets' labels fit beside the plot."""
    return 205 if width > 215 else 232


def _admats(state: State) -> list[Admat | None]:
    """Each field's ADMAT. A pair of lobes is chosen in the active field alone, as the others have other lobes."""
    own = [state.analysis_of(index) for index in range(len(state.fields))]
    admats = [one.whole if one else None for one in own]
    return [*admats[: state.active], state.admat, *admats[state.active + 1 :]]


def _shades(admat: Admat, style: str) -> np.ndarray:
    """Each cell's shade. The weights fall tenfold a row, so only their logarithm can be seen."""
    return np.log10(np.maximum(admat.counts, 1) if style == "counts" else np.maximum(admat.weighted, 1e-300))


def _shared_range(admats: Sequence[Admat | None], style: str) -> tuple[float, float]:
    """The ends of the one colour scale that compared ADMATs share."""
    values = np.concatenate([_shades(admat, style)[admat.weighted > 0] for admat in admats if admat is not None])
    if style == "counts":
        return 0.0, max(float(values.max()), 0.3)
    return math.floor(values.min()) - 1.0, float(math.ceil(values.max()))


def draw_admat(canvas: Canvas, box: Box, state: State) -> Probe:
    """Draw every field's ADMAT, one above the other."""
    if len(state.fields) < 2:
        return draw_one_admat(canvas, box, state)
    admats, style, theme = _admats(state), state.display.admat_style, canvas.theme
    if not any(admats):
        return explain_empty(canvas, box, state)
    ends, probes = _shared_range(admats, style), []
    rows = plot_area(_draw_key(canvas, box, style, ends), _X_TITLE, 0, 22).grid(1, len(admats))
    for index, (admat, row) in enumerate(zip(admats, rows, strict=True)):
        plot, y = row.inset(0, LINE + 8, 0, 0), row.y + 10
        metrics = (
            "not resolved"
            if admat and not admat.resolved
            else f"separability {admat.separability:.2f}"
            if admat
            else "no ODF"
        )
        color = theme.ink if admat and admat.resolved else theme.muted
        taken = canvas.text(box.right - 6, y, metrics, 1, color=color, size=SMALL, bold=True)
        color = theme.ink if index == state.active else theme.muted
        canvas.text(plot.x, y, state.labels[index], color=color, bold=True, room=box.right - plot.x - taken - 12)
        if admat is not None:
            probe = _draw_matrix(
                canvas, plot, state, state.analysis_of(index), admat, ends, not any(admats[index + 1 :])
            )
            _draw_brackets(canvas, plot, admat, None, 6)
            if voxel := state.analysis_of(index):
                _draw_lobes(canvas, plot, voxel, admat, state.lit_lobe if index == state.active else None)
                probe = with_lobes(probe, voxel, admat) if index == state.active else probe
            probes.append((plot, probe))
    return lambda x, y: next((probe(x, y) for plot, probe in probes if y < plot.bottom or plot == probes[-1][0]), None)


def draw_one_admat(canvas: Canvas, box: Box, state: State) -> Probe:
    """Draw the active field's ADMAT, on the colour scale that all fields share."""
    voxel, admat, style = state.analyse_selection(), state.admat, state.display.admat_style
    if voxel is None or admat is None:
        if not canvas.on_screen and state.selection:
            canvas.notice(box, "This voxel has no ODF.")
            return nothing
        return explain_empty(canvas, box, state)
    ends = _shared_range(_admats(state), style)
    area = _draw_key(canvas, box, style, ends) if state.figure.color_bar or canvas.on_screen else box
    label = f"uncertainty {admat.uncertainty:.2f}\xa0rad\xa0({math.degrees(admat.uncertainty):.0f}°)"
    lines = wrap(label, box.width - 4, SMALL, True)
    plot = plot_area(area, _X_TITLE, 15 + 13 * len(lines), _BRACKETS + 4)
    for row, line in enumerate(lines):
        x = min(plot.centre[0], box.right - text_width(line, SMALL, True) / 2 - 2)
        canvas.text(x, box.y + 9 + 13 * row, line, 0.5, size=SMALL, bold=True)
    probe = _draw_matrix(canvas, plot, state, voxel, admat, ends, True)
    _draw_brackets(canvas, plot, admat, box, 20)
    _draw_lobes(canvas, plot, voxel, admat, state.lit_lobe)
    return with_lobes(probe, voxel, admat)


def _draw_lobes(canvas: Canvas, plot: Box, voxel: VoxelAnalysis, admat: Admat, lit: int | None) -> None:
    """Number each lobe at its peak, and outline the cells that hold points of the `lit` one."""
    nc, na = admat.counts.shape
    cells = Axes(plot, (0, na), (nc, 0))
    if lit:
        own = lobe_numbers(voxel, admat) == lit
        for row, column in sorted(set(zip(admat.rows[own].tolist(), admat.columns[own].tolist(), strict=True))):
            canvas.rectangle(cells.area(column, column + 1, row, row + 1), line=lobe_color(lit), width=1.4)
    for lobe, (x, y) in reversed(_badge_places(cells, voxel, admat).items()):
        draw_badge(canvas, x, y, lobe, lit)


def _badge_places(cells: Axes, voxel: VoxelAnalysis | None, admat: Admat) -> dict[int, tuple[float, float]]:
    """Where each lobe's number stands: on the cell of its peak, and inside the plot."""
    plot, radius, places = cells.box, BADGE / 2, {}
    for lobe, tip in lobe_tips(voxel, admat).items() if voxel else ():
        x, y = cells.place(admat.columns[tip] + 0.5, admat.rows[tip] + 0.5)
        places[lobe] = min(max(x, plot.x + radius), plot.right - radius), max(y, plot.y + radius)
    return places


def _draw_key(canvas: Canvas, box: Box, style: str, ends: tuple[float, float]) -> Box:
    """Draw the key at the foot of `box`, and return what is left above it."""
    key, colors = Box(box.x + 4, box.bottom - _KEY_HEIGHT, box.width - 10, _KEY_HEIGHT - 2), ramp(*canvas.theme.cells)
    if style == "filled":
        Column(canvas, key).swatches([("filled", hex_color(colors[_FILLED])), ("empty", canvas.theme.page)], 0.5)
    else:
        title, labels = (
            ("Points", ["1", f"{10 ** ends[1]:.0f}"]) if style == "counts" else ("log weight", [*map(number, ends)])
        )
        key = key.inset(spare := max(key.width - 230, 0) / 2, 0, spare, 0)
        draw_gradient(
            canvas, key.inset(canvas.text(key.x, key.centre[1], title, size=SMALL) + 7, 0, 0, 0), colors, *labels
        )
    return box.inset(0, 0, 0, _KEY_HEIGHT)


def _draw_matrix(
    canvas: Canvas,
    plot: Box,
    state: State,
    voxel: VoxelAnalysis | None,
    admat: Admat,
    ends: tuple[float, float],
    has_angles: bool,
) -> Probe:
    theme, (nc, na) = canvas.theme, admat.counts.shape
    cells = Axes(plot, (0, na), (nc, 0))
    _draw_cells(canvas, cells, voxel, admat, state.display.admat_style, ends)
    for rows, columns in gaps(admat):
        canvas.rectangle(cells.area(*columns, *rows), fill=theme.warning, opacity=0.14)
    if min(plot.width / na, plot.height / nc) >= 5:
        upright = cells.place(np.arange(1, na)[:, None], np.array([0, nc]))
        level = cells.place(np.array([0, na]), np.arange(1, nc)[:, None])
        canvas.segments(np.concatenate([upright, level]), theme.muted, 0.6, 0.35)
    for column in np.flatnonzero(admat.empty_columns).tolist():
        canvas.hatch(corners(cells.area(column, column + 1, 0, nc)), theme.muted)
    x_ticks = cell_ticks(na, 90, plot.width / 24) if has_angles else []
    y_title = "Distance" if plot.height > 44 else ""
    Axes(plot, (0, 90), (0, 1)).draw(
        canvas, _X_TITLE * has_angles, y_title, x_ticks, cell_ticks(nc, 1, plot.height / 17)
    )
    if state.highlight is not None:
        rows, columns = spans(state.highlight, admat)
        canvas.rectangle(cells.area(*columns, *rows), fill=theme.highlight, line=theme.highlight, width=2, opacity=0.3)

    def probe(x: float, y: float) -> Hit | None:
        """What is under the pointer: a cell, a row from the axis at the left, or a column from the axis below."""
        column, row = map(math.floor, cells.value_at(x, y))
        in_rows, in_columns = 0 <= row < nc, 0 <= column < na
        if (in_rows and x < plot.right) or (in_columns and plot.bottom <= y < plot.bottom + AXIS_MARGINS[1]):
            return cell_hit(admat, Highlight(row if in_rows else None, column if in_columns else None))
        return None

    return probe


def _draw_cells(
    canvas: Canvas, cells: Axes, voxel: VoxelAnalysis | None, admat: Admat, style: str, ends: tuple[float, float]
) -> None:
    theme, colors = canvas.theme, ramp(*canvas.theme.cells)
    values, shown = _shades(admat, style), admat.counts > 0 if style == "counts" else admat.filled
    shades = look_up(values, *ends, colors)
    if style == "filled":
        shades[:] = colors[_FILLED]
    # Down a column the colour rarely changes, so each stretch of one colour is one rectangle.
    codes = np.where(shown, shades.astype(np.int64) @ [1 << 16, 1 << 8, 1], -1)
    boxes, fills = [], []
    width, height = cells.box.width / codes.shape[1], cells.box.height / codes.shape[0]
    for column, column_codes in enumerate(codes.T.tolist()):
        starts = [row for row, code in enumerate(column_codes) if not row or code != column_codes[row - 1]]
        for start, stop in zip(starts, [*starts[1:], len(column_codes)], strict=True):
            if column_codes[start] >= 0:
                boxes.append(
                    Box(cells.box.x + column * width, cells.box.y + start * height, width, (stop - start) * height)
                )
                fills.append(f"#{column_codes[start]:06x}")
    canvas.tiles(boxes, fills)
    if style == "counts" and width >= text_width(str(admat.counts.max()), 10) + 3 and height >= 12:
        badges = _badge_places(cells, voxel, admat).values()
        rows, columns = np.nonzero(shown)
        places = cells.place(columns + 0.5, rows + 0.5).tolist()
        for (x, y), value, count in zip(places, values[shown], admat.counts[shown].tolist(), strict=True):
            color = theme.page if value > 0.5 * ends[1] else theme.ink
            if not any(abs(x - left) < BADGE and abs(y - top) < BADGE - 3 for left, top in badges):
                canvas.text(x, y, str(count), 0.5, color=color, size=10)


def _draw_brackets(canvas: Canvas, plot: Box, admat: Admat, labelled_in: Box | None, step: float) -> None:
    """Draw brackets that show where each metric is read. The two at the right are `step` apart."""
    theme, (nc, na) = canvas.theme, admat.counts.shape
    cells, first = Axes(plot, (0, na), (nc, 0)), admat.first_row or 0
    # Uncertainty: the runs of the first resolved row, with their widths carried up to a bracket.
    for start, stop in admat.runs(first)[:2]:
        run, top = cells.area(start, stop, first, first + 1), plot.y - 7
        canvas.rectangle(run, line=theme.ink, width=2 if labelled_in else 1.4)
        if labelled_in:
            canvas.line([(run.x, top + 4), (run.x, top), (run.right, top), (run.right, top + 4)], theme.ink, 1.4)
    if admat.first_row is None or admat.last_row is None:
        text = "not resolved" if labelled_in else ""
        canvas.text(plot.right + 14, plot.centre[1], text, 0.5, color=theme.muted, size=SMALL, bold=True, upward=True)
        return
    resolved, below = cells.area(0, na, first, admat.last_row + 1), cells.area(0, na, first + 1, nc)
    for y in (resolved.y, resolved.bottom):
        canvas.line([(plot.x, y), (plot.right, y)], theme.ink, 1, dashed=True)
    for rows, x, name in ((resolved, plot.right + 6, "separability"), (below, plot.right + 6 + step, "length_ratio")):
        color, label = theme.ink, f"{name.replace('_', ' ')} {getattr(admat, name):.2f}"
        canvas.line([(x - 4, rows.y), (x, rows.y), (x, rows.bottom), (x - 4, rows.bottom)], color, 1.4)
        if labelled_in:
            half = text_width(label, SMALL, True) / 2
            y = max(min(max(rows.centre[1], plot.y + half), plot.bottom - half), labelled_in.y + half + 16)
            canvas.text(x + 8, y, label, 0.5, color=color, size=SMALL, bold=True, upward=True)
