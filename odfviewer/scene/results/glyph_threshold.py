"""Which glyphs are hidden because their voxel's FA, amplitude or other measure is too low."""

from __future__ import annotations

import numpy as np

from odfviewer.measures.analysis.table import MEASURES
from odfviewer.scene.model.map_tables import THRESHOLD_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet
from odfviewer.scene.results.maps import measure_values, scale_top, why_missing


def threshold_measure(state: State) -> str:
    """The measure by which glyphs are hidden: the chosen one, or else FA if every field has it, or the amplitude."""
    has_fa = all(opened.field.has_tensor for opened in state.fields)
    return state.display.glyph_threshold_by or ("fa" if has_fa else "amplitude")


def threshold_problem(state: State, index: int) -> str | None:
    """Why the threshold that is set cannot be applied to a field, in a few words."""
    if state.display.glyph_threshold is None or state.display.glyphs == "none":
        return None
    name = threshold_measure(state)
    return why_missing(state, name, index) if name in MEASURES else None


def threshold_text(state: State) -> str | None:
    """What the shown glyphs have in common, as in "FA ≥ 0.2"; None if all are shown."""
    if state.display.glyph_threshold is None or state.display.glyphs == "none":
        return None
    if all(threshold_problem(state, index) for index in range(len(state.fields))):
        return None
    return f"{THRESHOLD_MEASURES[threshold_measure(state)]} ≥ {state.display.glyph_threshold:g}"


def _values(state: State, index: int, voxels: VoxelSet) -> np.ndarray:
    name = threshold_measure(state)
    return voxels.extremes[1] if name == "amplitude" else measure_values(state, name, index, voxels)


def shown_glyphs(state: State, index: int, voxels: VoxelSet) -> np.ndarray:
    """(M,) bool: which of `voxels` in field `index` reach the threshold. All do if the field lacks its measure."""
    if state.display.glyph_threshold is None or threshold_problem(state, index):
        return np.ones(len(voxels.voxels), bool)
    return _values(state, index, voxels) >= np.float32(state.display.glyph_threshold)


def highest_threshold(state: State) -> float:
    """A value at which nearly all glyphs are hidden: the end of a slider."""
    measure = MEASURES.get(threshold_measure(state))
    if measure is not None and measure.range[1] is not None:
        return measure.range[1]
    return scale_top([_values(state, index, opened.typical) for index, opened in enumerate(state.fields)])
