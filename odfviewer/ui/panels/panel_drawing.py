"""Drawing the panels on a worker thread. Nothing here touches a widget."""

from __future__ import annotations

import threading
from concurrent.futures import wait
from contextlib import suppress
from typing import NamedTuple

from odfviewer.core.errors import Cancelled, InputError
from odfviewer.render.plots.picture import PanelPicture, PanelRequest, draw_panel
from odfviewer.render.volume.process import before_waiting
from odfviewer.scene.cache.watching import Reads, watching
from odfviewer.scene.model.state import State
from odfviewer.ui.jobs import kept_threads
from odfviewer.ui.panels.slice_turn import TURN_SECONDS

LobePairs = tuple[tuple[int, int], ...]


class PanelOutcome(NamedTuple):
    """A panel's picture, or why there is none. `NotReady` means that a slow result must be computed first."""

    picture: PanelPicture | Exception
    reads: Reads  # the parts of the state on which this outcome depends


def draw_panels(requests: list[PanelRequest], state: State) -> tuple[list[PanelOutcome], LobePairs]:
    """An outcome for each request, and the pairs of lobes of the selected voxel."""
    pairs = _lobe_pairs(state)  # first, so that the voxel is analysed once
    return _draw_all(requests, state), pairs


def _try_to_draw(request: PanelRequest, state: State) -> PanelOutcome:
    """A failure is one panel's outcome, and does not keep the others from theirs."""
    with watching(state, None) as (watched, reads):
        try:
            return PanelOutcome(draw_panel(request, watched), reads)
        except Cancelled:
            raise
        except Exception as error:
            return PanelOutcome(error, reads)


def _draw_all(requests: list[PanelRequest], state: State) -> list[PanelOutcome]:
    """The cloud goes first, and the others are drawn while it waits for the drawing process."""
    cloud = next((request for request in requests if request.name == "cloud"), None)
    if cloud is None or len(requests) == 1:
        return [_try_to_draw(request, state) for request in requests]
    has_paused = threading.Event()

    def draw_cloud() -> PanelOutcome:
        before_waiting.set(has_paused.set)
        return _try_to_draw(cloud, state)

    future = kept_threads.start("cloud", draw_cloud)
    future.add_done_callback(lambda _: has_paused.set())
    try:
        has_paused.wait(TURN_SECONDS)
        drawn = {request: _try_to_draw(request, state) for request in requests if request is not cloud}
    finally:
        wait([future])
    return [future.result() if request is cloud else drawn[request] for request in requests]


def _lobe_pairs(state: State) -> LobePairs:
    with suppress(InputError):  # which the panels show
        voxel = state.analyse_selection()
        return tuple(lobes for lobes, _ in voxel.pairs) if voxel else ()
    return ()
