"""The functions that draw each row of `scene.panels.PANELS`, for the docks and the figures alike."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import NamedTuple

from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.plots.probe import Probe
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.state import State

_LOWEST = 135


class PanelDrawing(NamedTuple):
    draw: Callable[[Canvas, Box, State], Probe]
    height: Callable[[State, float], float]  # in a figure, at a given width
    least_height: Callable[[State, float], float]  # below which its text would collide
    scroll_to: Callable[[State, float], float | None]  # in the window, when the selection moves


@cache
def drawing_of(name: str) -> PanelDrawing:
    module = import_module(f"{__package__}.{PANELS[name].module}")
    least = getattr(module, f"{name}_height", lambda state, width: _LOWEST)
    return PanelDrawing(
        getattr(module, f"draw_{name}"),
        least if PANELS[name].scrolls else lambda state, width: max(min(0.85 * width, 700), least(state, width)),
        least,
        getattr(module, f"{name}_scroll_to", lambda state, width: None),
    )
