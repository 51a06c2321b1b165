"""Writing the numbers behind the panels as CSV files."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.messages import Message, Wordings
from odfviewer.core.parallel import Progress
from odfviewer.io.files.atomic import write_csv
from odfviewer.scene.model.state import State
from odfviewer.scene.results.many_voxels import thresholds
from odfviewer.scene.results.readout import admat_table, metrics_table, points_table
from odfviewer.scene.results.tuning import tuning_curves
from odfviewer.workflows.tables import write_region_table, write_voxel_table
from odfviewer.workflows.tuning import COLUMNS, table_rows

TABLES = {
    "admat": "ADMAT",
    "points": "Points",
    "metrics": "Metrics",
    "tuning": "Tuning curves",
    "pins": "Pinned voxels",
    "region_voxels": "Regions, a row a voxel",
    "regions": "Regions, statistics",
}


def check_table(state: State, name: str) -> None:
    """Raise an `InputError` if the scene has nothing to put in this one of `TABLES`."""
    if name == "pins" and not state.pins:
        raise InputError("No voxel is pinned.", "Select a voxel and press P.")
    is_over_region = name == "tuning" and state.display.tuning_scope == "region"
    if (name.startswith("region") or is_over_region) and not state.regions:
        raise InputError("There is no region.", "Draw one with the box or lasso tool, or load a mask.")
    if name in ("admat", "points", "metrics", "tuning") and not is_over_region:
        require_odf(state)


def require_odf(state: State) -> None:
    """Raise an `InputError` unless a voxel with an ODF is selected."""
    if state.analyse_selection() is None:
        cause = "No voxel is selected." if state.selection is None else "The selected voxel has no ODF."
        raise InputError(
            cause, Message(Wordings("Give --voxel I J K.", "Give voxel.", "Click a glyph.")), state.current.spec.input
        )


def export_table(state: State, name: str, path: str | os.PathLike[str], progress: Progress) -> None:
    """Write one of `TABLES` as CSV. Pins and regions are those of the active field."""
    check_table(state, name)
    if name == "tuning":
        write_csv(path, COLUMNS, _tuning_rows(state, progress))
        return
    if name not in ("admat", "points"):
        for survey in thresholds(state):
            survey.get(progress)
    if table := {"admat": admat_table, "points": points_table, "metrics": metrics_table}.get(name):
        write_csv(path, *table(state))
        return
    groups = {f"pin {number}": np.array([pin]) for number, pin in enumerate(state.pins, 1)} if name == "pins" else {}
    for number, region in enumerate(() if groups else state.regions, 1):
        groups[f"{region.name} ({number})" if region.name in groups else region.name] = region.voxels
    write = write_region_table if name == "regions" else write_voxel_table
    write(path, state.current.field, groups, state.settings_of(state.active), progress)


def _tuning_rows(state: State, progress: Progress) -> list[tuple[Any, ...]]:
    """The rows of the curves against Na, then those of the curves against Nc."""
    slow = tuning_curves(state)
    if slow is None or not (found := slow.get(progress)).along:
        raise InputError("No voxel of the region has an ODF.", "Choose a region that lies within the mask.")
    label = state.labels[state.active]
    return [row for curves in found.along.values() for row in table_rows(label, found.baseline, curves)]
