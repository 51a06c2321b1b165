"""The table of panels, from which both the docks and the figures draw."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.plots.adm import draw_adm
from odfviewer.render.plots.admat import draw_admat
from odfviewer.render.plots.cloud import draw_cloud, draw_glyph
from odfviewer.render.plots.histograms import draw_classes, draw_region_histogram
from odfviewer.render.plots.metrics import draw_metrics, metrics_height
from odfviewer.render.plots.peam import draw_peam
from odfviewer.render.plots.pins import draw_pins, pins_height, selected_top
from odfviewer.render.plots.probe import Probe
from odfviewer.render.plots.tuning import draw_tuning
from odfviewer.scene import results
from odfviewer.scene.cache import Deferred
from odfviewer.scene.state import State

_VOXEL = ("fields", "active", "selection", "analysis")
_POINTS = (*_VOXEL, "highlight", "display.pair", "display.point_color")
_VIEW = ("display.plane", "display.convention")


@dataclass(frozen=True)
class Panel:
    draw: Callable[[Canvas, Box, State], Probe]
    inputs: tuple[str, ...]  # the parts of the state that it shows
    needs: Callable[[State], Sequence[Deferred[Any] | None]] = lambda state: ()
    height: Callable[[State, float], float] = lambda state, width: min(0.85 * width, 700)  # in a figure
    scrolls: bool = False  # in the window it takes that height too
    names_fields: bool = False  # or else the window says which field it shows
    scroll_to: Callable[[State, float], float | None] = lambda state, width: None  # when the selection moves


PANELS = {
    "glyph": Panel(draw_glyph, (*_VOXEL, *_VIEW, "display.glyph_minmax", "display.hide_negative")),
    "cloud": Panel(draw_cloud, (*_POINTS, *_VIEW, "display.cloud_style", "display.azimuth", "display.elevation")),
    "adm": Panel(draw_adm, _POINTS),
    "admat": Panel(draw_admat, (*_POINTS, "display.admat_style")),
    "metrics": Panel(
        draw_metrics, (*_VOXEL, "reference", "revision"), height=metrics_height, scrolls=True, names_fields=True
    ),
    "peam": Panel(draw_peam, _POINTS),
    "tuning": Panel(
        draw_tuning,
        (*_VOXEL, "chosen_region", "revision", "display.tuning_measure", "display.tuning_scope"),
        lambda state: [results.tuning(state)],
    ),
    "histogram": Panel(
        draw_region_histogram,
        ("fields", "active", "reference", "analysis", "chosen_region", "revision", "display.region_measure"),
        lambda state: [results.region_values(state)],
        names_fields=True,
    ),
    "classes": Panel(
        draw_classes,
        ("fields", "active", "analysis", "revision"),
        lambda state: [state.current.peam_survey(state.analysis)],
    ),
    "pins": Panel(
        draw_pins,
        ("fields", "analysis", "pins", "selection", *_VIEW, "display.glyph_minmax", "display.hide_negative"),
        height=pins_height,
        scrolls=True,
        names_fields=True,
        scroll_to=selected_top,
    ),
}
