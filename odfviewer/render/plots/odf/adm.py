"""The angle-distance map: each point at its angle from the reference and its distance from the centre."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from odfviewer.measures.analysis.voxel import Admat
from odfviewer.render.paint.axes import cell_ticks, number
from odfviewer.render.paint.canvas import SMALL, Box, Canvas, text_width
from odfviewer.render.plots.common.lobes import BADGE, draw_badge, lobe_tips, with_lobes
from odfviewer.render.plots.common.points import draw_points
from odfviewer.render.plots.common.probe import Hit, Probe, cell_hit, explain_empty
from odfviewer.scene.model.state import Highlight, State
from odfviewer.scene.results.intervals import intervals_of, marks_intervals

_GAP_OPACITY, _BAND_OPACITY = 0.07, 0.09
_ARC_WIDTH = 2
_LABELLED = 120  # the size of a fan that has room for the metrics' names
_ROOMY = 250  # the size of a fan whose corner can hold its title


@lru_cache(maxsize=256)
def _angles_across(first: int, last: int, na: int) -> np.ndarray:
    """Angles in radians from one column's edge to another's, close enough for a smooth arc."""
    return np.linspace(first, last, 2 + 36 * (last - first) // na) * np.pi / 2 / na


class _Fan:
    """A quarter disc whose reference axis points right, and whose angles rise towards the top."""

    def __init__(self, box: Box, admat: Admat) -> None:
        area = box.inset(40 if min(box.width - 72, box.height - 56) > _LABELLED else 14, 20, 32, 36)
        self.is_labelled = area.x - box.x > 20
        self.size = min(area.width, area.height)
        self.origin = np.array([area.centre[0] - self.size / 2, area.centre[1] + self.size / 2])
        self.corner = self.origin + (self.size + 30, -self.size - 12)  # the top right, which is free for a key
        self.nc, self.na = admat.counts.shape

    def place(self, angles: np.ndarray | float, distances: np.ndarray | float) -> np.ndarray:
        """Angles in radians and distances from 0 to 1, as a point (2,) or points (N, 2) in units."""
        return self.origin + self.size * np.array([distances * np.cos(angles), -distances * np.sin(angles)]).T

    def patch(self, rows: tuple[float, float], columns: tuple[int, int]) -> np.ndarray:
        """The outline of the cells from the first row and column up to the second."""
        angles = _angles_across(*columns, self.na)
        return np.vstack([self.place(angles, 1 - rows[0] / self.nc), self.place(angles[::-1], 1 - rows[1] / self.nc)])

    def arc(self, row: float, columns: tuple[int, int]) -> np.ndarray:
        """Points (N, 2) along the outer edge of a row, from the first column up to the second."""
        return self.place(_angles_across(*columns, self.na), 1 - row / self.nc)

    def highlight_at(self, x: float, y: float) -> Highlight | None:
        """A cell; a column from just outside the rim, and a row from just under the axis."""
        right, up = (x - self.origin[0]) / self.size, (self.origin[1] - y) / self.size
        margin = 22 / self.size
        if 0 <= right < 1 and -margin < up < 0:
            return Highlight(min(int((1 - right) * self.nc), self.nc - 1), None)
        distance = math.hypot(right, up)
        if right < 0 or up < 0 or distance > 1 + margin:
            return None
        column = min(int(math.atan2(up, right) / (np.pi / 2) * self.na), self.na - 1)
        return Highlight(min(int((1 - distance) * self.nc), self.nc - 1) if distance <= 1 else None, column)


def draw_adm(canvas: Canvas, box: Box, state: State) -> Probe:
    """Draw the angle-distance map of the selected voxel."""
    voxel, admat, theme = state.analyse_selection(), state.admat, canvas.theme
    if voxel is None or admat is None:
        return explain_empty(canvas, box, state)
    fan = _Fan(box, admat)
    nc, na = fan.nc, fan.na
    for rows, columns in gaps(admat):  # the gap whose depth is the separability
        canvas.polygon(fan.patch(rows, columns), fill=theme.warning, opacity=_GAP_OPACITY)
    found = intervals_of(state, state.active) if marks_intervals(state, canvas.on_screen) else None
    has_band = found is not None and state.shown_pair is None
    if found and has_band:
        _draw_band(canvas, fan, found.band)
    for column in np.flatnonzero(admat.empty_columns).tolist():
        canvas.hatch(fan.patch((0, nc), (column, column + 1)), theme.muted)
    spokes = np.arange(1, na) * np.pi / 2 / na
    canvas.segments(np.hstack([fan.place(spokes, 0.0), fan.place(spokes, 1.0)]), theme.grid, min(0.8, 16 / na))
    for ring in range(1, nc):
        canvas.quarter_circle(
            fan.origin[0], fan.origin[1], fan.size * ring / nc, theme.grid, min(0.8, 0.15 * fan.size / nc)
        )
    canvas.polygon(fan.patch((0, nc), (0, na)), line=theme.muted, width=0.8)
    for degrees in cell_ticks(na, 90, fan.size / 15):
        angle = math.radians(degrees)
        x, y = fan.place(angle, 1 + 6 / fan.size) + (0, -5 * math.sin(angle))
        if fan.is_labelled and degrees < 90 and x + 24 > fan.corner[0] - 80 and y < fan.corner[1] + 24:
            continue  # the key is there
        canvas.text(x, y, f"{number(degrees)}°", max(0, degrees / 60 - 1), size=SMALL)
    for distance in cell_ticks(nc, 1, fan.size / 26):
        canvas.text(fan.origin[0] + fan.size * distance, fan.origin[1] + 12, number(distance, 2), 0.5, size=SMALL)
    title = "Distance from the centre" if text_width("Distance from the centre", SMALL) < fan.size + 28 else "Distance"
    canvas.text(fan.origin[0] + fan.size / 2, fan.origin[1] + 27, title, 0.5, size=SMALL)
    if fan.size > _ROOMY:
        for line, words in enumerate(("Angle from", "the reference")):
            canvas.text(fan.corner[0], fan.corner[1] + 13 * line, words, 1, size=SMALL)
    if state.highlight is not None:
        outline = fan.patch(*spans(state.highlight, admat))
        canvas.polygon(outline, fill=theme.highlight, line=theme.highlight, width=1.4, opacity=0.25)
    _draw_readings(canvas, fan, admat)
    _draw_key(canvas, fan, has_band)
    canvas.arrow(fan.origin, fan.place(0.0, 1.0), theme.ink)
    draw_points(canvas, state, voxel, admat, fan.place(admat.angles, admat.radii), fan.size)
    for lobe, tip in reversed(lobe_tips(voxel, admat).items()):  # just inside its peak, clear of the axes' labels
        x, y = fan.place(admat.angles[tip], max(admat.radii[tip] - 1.2 * BADGE / fan.size, 0))
        draw_badge(canvas, x, y, lobe, state.lit_lobe)

    def probe(x: float, y: float) -> Hit | None:
        highlight = fan.highlight_at(x, y)
        return cell_hit(admat, highlight) if highlight else None

    return with_lobes(probe, voxel, admat)


def _draw_readings(canvas: Canvas, fan: _Fan, admat: Admat) -> None:
    """Show where each metric is read: arcs across the lobes for the uncertainty, and brackets for the other two."""
    ink, first, (left, bottom) = canvas.theme.ink, admat.first_row or 0, fan.origin.tolist()
    for run in admat.runs(first)[:2]:
        canvas.line(fan.arc(first + 0.5, run), ink, _ARC_WIDTH)
    if admat.first_row is None or admat.last_row is None:
        return
    for row in (first, admat.last_row + 1):
        # Dash by dash, since Qt starts a thin line's pattern anew in each strip of a large figure.
        points = fan.arc(row, (0, fan.na))
        steps = np.linspace(0, len(points) - 1, 2 * max(int(np.linalg.norm(points[0] - points[-1]) / 5), 1))
        dashes = np.column_stack([np.interp(steps, np.arange(len(points)), axis) for axis in points.T])
        canvas.segments(dashes.reshape(-1, 4), canvas.theme.muted, 0.8)
    brackets = ("separability", first, admat.last_row + 1), ("length ratio", first + 1, fan.nc)
    for place, (label, *rows) in enumerate(brackets):
        x = left - 6 - place * (17 if fan.is_labelled else 5)
        top, foot = (bottom - fan.size * (1 - row / fan.nc) for row in rows)
        canvas.line([(x + 3, top), (x, top), (x, foot), (x + 3, foot)], ink, 1.2)
        if fan.is_labelled:
            half = text_width(label, SMALL) / 2
            y = min(max((top + foot) / 2, bottom - fan.size + half), bottom - half)
            canvas.text(x - 8, y, label, 0.5, size=SMALL, upward=True)


def _draw_key(canvas: Canvas, fan: _Fan, has_band: bool) -> None:
    if not fan.is_labelled:
        return
    ink, (right, y) = canvas.theme.ink, fan.corner + (0, 27 * (fan.size > _ROOMY))
    canvas.text(right - 13, y, "uncertainty", 1, size=SMALL)
    canvas.line([(right - 8, y), (right - 1, y)], ink, _ARC_WIDTH)
    if has_band:
        canvas.text(right - 13, y + 13.5, "noise range", 1, size=SMALL)
        canvas.rectangle(Box(right - 9, y + 9, 9, 9), fill=ink, opacity=1.5 * _BAND_OPACITY)


def _draw_band(canvas: Canvas, fan: _Fan, band: np.ndarray) -> None:
    """In each sector, the range (2, Na) of its outermost point over the bootstrap's samples."""
    shade: dict[str, Any] = {"fill": canvas.theme.ink, "opacity": _BAND_OPACITY}
    for column, (low, high) in enumerate(band.T.tolist()):
        if not math.isnan(low):
            canvas.polygon(fan.patch((fan.nc * (1 - high), fan.nc * (1 - low)), (column, column + 1)), **shade)


def spans(highlight: Highlight, admat: Admat) -> tuple[tuple[int, int], tuple[int, int]]:
    """The ranges of rows and of columns that a highlight covers."""
    rows, columns = (
        (0, size) if index is None else (index, index + 1)
        for index, size in zip(highlight, admat.counts.shape, strict=True)
    )
    return rows, columns


def gaps(admat: Admat) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """The empty cells between runs, as a range of rows for each column."""
    filled = admat.filled
    between = ~filled & (np.cumsum(filled, axis=1) > 0) & (np.cumsum(filled[:, ::-1], axis=1)[:, ::-1] > 0)
    columns = [(column, np.flatnonzero(rows)) for column, rows in enumerate(between.T)]
    return [((int(rows[0]), int(rows[-1]) + 1), (column, column + 1)) for column, rows in columns if len(rows)]
