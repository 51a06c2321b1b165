"""The bootstrap of the selected voxel and the pins. The window draws without it at first; a figure waits for it."""

from __future__ import annotations

from odfviewer.core.parallel import Progress
from odfviewer.measures.analysis.bootstrap import Bootstrap, bootstrap_voxel, why_no_bootstrap
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import NotReady, SlowResult, slow
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.state import State


def has_intervals(state: State, index: int) -> bool:
    """Whether the voxels of field `index` get intervals. This is quick."""
    return why_no_bootstrap(state.fields[index].field) is None


def marks_intervals(state: State, on_screen: bool) -> bool:
    """Whether a picture shows intervals. The window always does, and a figure can be told not to."""
    return on_screen or state.figure.intervals


def intervals_of(state: State, index: int, voxel: Voxel | None = None) -> Bootstrap | None:
    """The bootstrap of a voxel of field `index`, by default the selected one. None if it has none, or none yet."""
    voxel = voxel or state.selection
    if voxel is None or not has_intervals(state, index):
        return None
    result = _resampled(state.fields[index], voxel, state.analysis)
    try:
        return result.get()[0]
    except NotReady:
        return (result.if_ready() or (None,))[0]


def wanted_intervals(state: State) -> list[SlowResult[tuple[Bootstrap | None]]]:
    """Every bootstrap that the panels may ask for, the selected voxel's first."""
    voxels = dict.fromkeys(filter(None, (state.selection, *state.pins)))
    fields = [opened for index, opened in enumerate(state.fields) if has_intervals(state, index)]
    return [_resampled(opened, voxel, state.analysis) for voxel in voxels for opened in fields]


@slow("Resampling the noise", 512)
def _resampled(
    opened: OpenField, voxel: Voxel, settings: AnalysisSettings, progress: Progress
) -> tuple[Bootstrap | None]:
    """A voxel's bootstrap, wrapped in a tuple since a slow result is never None."""
    return (bootstrap_voxel(opened.field, voxel, settings, progress=progress),)
