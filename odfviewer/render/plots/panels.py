"""The functions that draw each panel of `scene/model/panels.py`, for the window and for figures alike."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.plots.common.probe import Probe
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.state import State

_LOWEST = 135


class PanelDrawing(NamedTuple):
    """How one panel is drawn. Heights are in the canvas's units, for a given width."""

    draw: Callable[[Canvas, Box, State], Probe]
    least_height: Callable[[State, float], float] = lambda state, width: _LOWEST  # below which its text would collide
    scroll_to: Callable[[State, float], float | None] = lambda state, width: None  # when the selection moves
    aspect: float = 0.85  # its height over its width in a figure
    screen_height: Callable[[State, float], float] | None = None  # in the window, if it is not that of a figure
    scrolls: bool = False  # from its row of `PANELS`

    def height(self, state: State, width: float) -> float:
        """The height that suits the panel in a figure."""
        least = self.least_height(state, width)
        return least if self.scrolls else max(min(self.aspect * width, 700), least)


@cache
def drawing_of(name: str) -> PanelDrawing:
    """The drawing of a panel of `PANELS`."""
    # Imported here, so that the window opens without waiting for them.
    from odfviewer.render.plots import histograms, methods, metrics, pins, profile, quality, signal
    from odfviewer.render.plots.odf import adm, admat, cloud, glyph, peam, tuning

    drawings = {
        "glyph": PanelDrawing(glyph.draw_glyph),
        "cloud": PanelDrawing(cloud.draw_cloud),
        "adm": PanelDrawing(adm.draw_adm),
        "admat": PanelDrawing(admat.draw_admat, admat.admat_height),
        "metrics": PanelDrawing(
            metrics.draw_metrics, metrics.metrics_height, screen_height=partial(metrics.metrics_height, on_screen=True)
        ),
        "peam": PanelDrawing(peam.draw_peam, peam.peam_height),
        "tuning": PanelDrawing(tuning.draw_tuning, tuning.tuning_height),
        "histogram": PanelDrawing(histograms.draw_histogram, histograms.histogram_height),
        "profile": PanelDrawing(profile.draw_profile, profile.profile_height, aspect=0.42),
        "signal": PanelDrawing(signal.draw_signal, signal.signal_height),
        "classes": PanelDrawing(histograms.draw_classes, histograms.classes_height),
        "pins": PanelDrawing(
            pins.draw_pins,
            pins.pins_height,
            pins.pins_scroll_to,
            screen_height=partial(pins.pins_height, on_screen=True),
        ),
        "quality": PanelDrawing(quality.draw_quality, quality.quality_height, aspect=0.45),
        "methods": PanelDrawing(methods.draw_methods, methods.methods_height, aspect=0.33),
    }
    return drawings[name]._replace(scrolls=PANELS[name].scrolls)
