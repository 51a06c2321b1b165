"""Figures: the slice and the panels arranged on a page. Every length is in the canvas's units."""

from __future__ import annotations

import math
import string
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.measures.similarity import SIMILARITIES
from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.plots.cloud import draw_active_cloud
from odfviewer.render.plots.metrics import draw_metrics, metrics_height
from odfviewer.render.plots.panels import drawing_of
from odfviewer.render.slice.view import draw_slice, slice_height
from odfviewer.render.volume.view import VolumeFigure
from odfviewer.scene import edits, navigation, results
from odfviewer.scene.derived import drawing
from odfviewer.scene.exports import check_table, require_odf
from odfviewer.scene.geometry import Frame, SliceGeometry
from odfviewer.scene.layers.edits import set_layer, set_map, top_scalar
from odfviewer.scene.maps import ALL_MEASURES, why_missing
from odfviewer.scene.panels import PANELS
from odfviewer.scene.readout import voxel_text
from odfviewer.scene.state import State

MARGIN = 4
_GAP = 12
_HEADING = 20
_NARROWEST_PANEL = 195

Draw = Callable[[Canvas, Box], object]


@dataclass(frozen=True)
class Part:
    title: str
    draw: Draw
    height: Callable[[float], float]  # at a given width
    share: float = 1  # of its row's width


@dataclass(frozen=True)
class Figure:
    rows: Sequence[Sequence[Part]]
    width: float

    @property
    def is_lettered(self) -> bool:
        return sum(map(len, self.rows)) > 1

    def _widths(self, row: Sequence[Part]) -> list[float]:
        room = self.width - 2 * MARGIN - _GAP * (len(row) - 1)
        return [room * part.share / sum(other.share for other in row) for part in row]

    def _heights(self) -> list[float]:
        return [
            max(part.height(width) for part, width in zip(row, self._widths(row), strict=True)) for row in self.rows
        ]

    def _spacing(self) -> float:
        return 2 * MARGIN + _GAP * (len(self.rows) - 1) + _HEADING * len(self.rows) * self.is_lettered

    def natural_height(self) -> float:
        return sum(self._heights()) + self._spacing()

    def draw(self, canvas: Canvas, height: float) -> None:
        heights = np.array(self._heights(), float)
        heights *= max(height - self._spacing(), 1) / heights.sum()
        letters = (string.ascii_lowercase[n % 26] * (1 + n // 26) for n in range(1000))
        y = float(MARGIN)
        for row, row_height in zip(self.rows, heights.tolist(), strict=True):
            x, heading = float(MARGIN), _HEADING * self.is_lettered
            for part, width in zip(row, self._widths(row), strict=True):
                if heading and part is not _BLANK:
                    used = canvas.text(x, y + 8, f"({next(letters)})", size=14, bold=True) + 5
                    canvas.text(x + used, y + 8.7, part.title, room=width - used)
                part.draw(canvas, Box(x, y + heading, width, row_height))
                x += width + _GAP
            y += heading + row_height + _GAP


_BLANK = Part("", lambda canvas, box: None, lambda width: 0)


def _panel(name: str, state: State, title: str | None = None, aspect: float | None = None) -> Part:
    panel = drawing_of(name)
    height = partial(panel.height, state) if aspect is None else lambda width: min(aspect * width, 300)
    return Part(title or PANELS[name].label, lambda canvas, box: panel.draw(canvas, box, state), height)


def _geometry(state: State) -> SliceGeometry:
    """The slice in front, which is the one that a figure of one plane shows."""
    return state.geometry_of(state.plane)


def _slice(title: str, state: State, indices: Sequence[int], frame: Frame, boxed: Frame | None = None) -> Part:
    geometry = _geometry(state)

    def draw(canvas: Canvas, box: Box) -> None:
        viewport = draw_slice(canvas, box, state, geometry, indices, frame).viewports[0]
        if boxed is not None:
            with canvas.clipped(viewport.box):
                canvas.rectangle(viewport.area(boxed), line="#000000", width=2.6)
                canvas.rectangle(viewport.area(boxed), line="#ffffff", width=1.4)

    return Part(
        title, draw, lambda width: slice_height(width, state, geometry, len(indices), frame), frame.width / frame.height
    )


def _slice_title(state: State) -> str:
    return f"{state.plane.capitalize()} slice {_geometry(state).index}"


def _in_rows(parts: Sequence[Part], width: float, narrowest: float) -> list[list[Part]]:
    """Parts of equal width, in rows that are as evenly filled as they can be."""
    row_count = math.ceil(len(parts) / max(1, int(width // narrowest)))
    each = math.ceil(len(parts) / row_count)
    parts = [Part(part.title, part.draw, part.height) for part in parts] + [_BLANK] * (-len(parts) % each)
    return [parts[start : start + each] for start in range(0, len(parts), each)]


def figure_frame(state: State) -> Frame:
    """The part of the slice that the figure's framing asks for."""
    geometry, framing, camera = _geometry(state), state.figure.framing, state.camera_of(state.plane)
    if framing == "region":
        check_table(state, "regions")
        return geometry.frame_around(state.regions[state.region].voxels, 1)
    if framing == "whole" or camera is None:
        return state.whole_frame(geometry)
    # The current view, less the empty space around the image.
    image = geometry.frame_around(np.array([(0, 0, 0), np.array(geometry.shape) - 1]), 0)
    frames = np.array([camera, image])
    low, high = (frames[:, :2] - frames[:, 2:] / 2).max(axis=0), (frames[:, :2] + frames[:, 2:] / 2).min(axis=0)
    return Frame(*((low + high) / 2).tolist(), *(high - low).tolist()) if np.all(high > low) else camera


def _one_slice(state: State, width: float) -> list[list[Part]]:
    return [[_slice("", state, [state.active], figure_frame(state))]]


def _report(state: State, width: float) -> list[list[Part]]:
    require_odf(state)
    state = navigation.select(state, state.selection)
    view = _slice(_slice_title(state), state, [state.active], figure_frame(state))
    parts = [
        Part(view.title, view.draw, lambda width: min(view.height(width), 1.25 * width)),
        _panel("glyph", state, aspect=0.92),
        replace(_panel("cloud", state, aspect=0.92), draw=partial(draw_active_cloud, state=state)),
        *(_panel(name, state, aspect=0.92) for name in ("adm", "admat")),
        Part("Metrics", partial(draw_metrics, state=state, brief=True), partial(metrics_height, state, brief=True)),
    ]
    return _in_rows(parts, width, _NARROWEST_PANEL)


def _overview(state: State, width: float) -> list[list[Part]]:
    geometry = _geometry(state)
    whole, zoom = state.whole_frame(geometry), figure_frame(state)
    if zoom.width >= whole.width and zoom.height >= whole.height:  # nothing is zoomed in on, so choose
        marked = [voxel for voxel in (*state.pins, state.selection) if voxel and voxel[geometry.axis] == geometry.index]
        centre = geometry.voxel_at(np.array(whole[:2])) or (0, 0, 0)
        zoom = geometry.frame_around(np.array(marked or [centre]), 3 if len(marked) > 1 else 6)
    unmarked = edits.set_figure(state, markers=False, direction_key=False, color_bar=False)
    views = [
        _slice(_slice_title(state), unmarked, [state.active], whole, zoom),
        _slice("Detail", state, [state.active], zoom),
    ]
    views = [Part(part.title, part.draw, part.height, float(np.clip(part.share, 0.6, 1.8))) for part in views]
    return [views] + ([[_panel("pins", state, "Pinned voxels")]] if state.pins else [])


def _map_names(state: State) -> list[str]:
    names = [name.strip() for name in state.figure.metrics.split(",")]
    for name in names:
        if name not in ALL_MEASURES:
            raise InputError(f"There is no measure {name!r}.", f"Choose from {', '.join(ALL_MEASURES)}.")
        if reason := why_missing(state, name, state.active):
            raise InputError(f"{reason}.", "Leave it out of the maps.", state.current.spec.input)
    return list(dict.fromkeys(names))


def _mapped_field(state: State, name: str) -> int:
    """The active field; but the next one where the reference would be compared with itself."""
    if name in SIMILARITIES and state.active == state.reference:
        return (state.active + 1) % len(state.fields)
    return state.active


def _maps(state: State, width: float) -> list[list[Part]]:
    parts = []
    for position, name in enumerate(_map_names(state)):
        shown = set_map(edits.set_display(state, glyphs="none"), name)
        shown = set_layer(shown, top_scalar(shown.layers) or 0, brightness=None)
        shown = edits.set_figure(shown, scale_bar=state.figure.scale_bar and position == 0)
        index = _mapped_field(state, name)
        title = ALL_MEASURES[name].label + (f", {state.labels[index]}" if len(state.fields) > 1 else "")
        parts.append(_slice(title, shown, [index], figure_frame(state)))
    return _in_rows(parts, width, _NARROWEST_PANEL)


def _comparison(state: State, width: float) -> list[list[Part]]:
    indices, title = range(len(state.fields)), _slice_title(state)
    has_admats = any(state.analysis_of(index) for index in indices)
    if has_admats and state.selection:
        title += f"; below, voxel {voxel_text(state.selection)} with Na {state.analysis.na} and Nc {state.analysis.nc}"
    rows = [[_slice(title, state, indices, figure_frame(state))]]
    if has_admats:
        views = [state.replace(active=index) for index in indices]
        admats = [_panel("admat", view, f"ADMAT, {state.labels[view.active]}", aspect=0.85) for view in views]
        rows += _in_rows(admats, width, _NARROWEST_PANEL)
    if state.pins:
        rows.append([_panel("pins", state, "Pinned voxels")])
    return rows


def _volume(state: State, width: float) -> list[list[Part]]:
    volume = VolumeFigure.of(state)
    return [[Part("3D view", volume.draw, volume.height)]]


def _one_panel(state: State, width: float) -> list[list[Part]]:
    name = state.figure.layout
    if name == "pins":
        check_table(state, "pins")
    elif name == "histogram" or (name == "tuning" and state.display.tuning_scope == "region"):
        check_table(state, "regions")
    elif name != "classes":
        require_odf(state)
    return [[_panel(name, state)]]


_LAYOUTS = {
    "slice": _one_slice,
    "3d": _volume,
    "report": _report,
    "overview": _overview,
    "maps": _maps,
    "comparison": _comparison,
}


def compose(state: State, width: float, progress: Progress = no_progress) -> Figure:
    """Lay out the state's figure."""
    layout = state.figure.layout
    for survey in results.thresholds(state) if layout == "metrics" else ():  # or it would do without the class
        survey.get(progress)
    with drawing(progress):
        return Figure(_LAYOUTS.get(layout, _one_panel)(state.replace(**navigation.UNLIT), width), width)
