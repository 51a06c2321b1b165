"""The rows of the table of regions, as a Qt model that measures them off the GUI thread."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from PyQt6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt6.QtGui import QGuiApplication, QPalette

from odfviewer.core.parallel import Progress
from odfviewer.measures.regions import statistics
from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.many_voxels import region_values
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets.editors import tooltip

Role = Qt.ItemDataRole
_Cell = tuple[str, Any]  # its text, and what it is sorted by
_Numbers = dict[bytes, list[_Cell]]  # by a region's runs, one cell for each field
_JOB = "table of regions"
_FIXED = ("Region", "Voxels", "mm³")
_ROOT = QModelIndex()


class RegionModel(QAbstractTableModel):
    """A row for each region: its name, its size, and the chosen measure in every open field."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._headings: list[str] = []
        self._rows: list[list[_Cell]] = []
        self._numbers: _Numbers = {}
        self._is_watched = False
        self.is_stale = True
        workspace.scene.changed.connect(self._scene_changed)
        self._fill()

    def watch(self, is_watched: bool) -> None:
        """Say whether the table is on screen. Nothing is measured while it is not."""
        self._is_watched = is_watched
        self._measure()

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "fields", "display.region_measure"):
            self._numbers = {}  # they would stand under another's heading
        elif not old.differs(new, "regions", "analysis", "reference"):
            return
        self.is_stale = True
        self._fill()
        self._measure()

    def _measure(self) -> None:
        state, jobs = self._workspace.state, self._workspace.jobs
        if self.is_stale and self._is_watched and state.regions:
            jobs.submit(_JOB, Job("Measuring the regions", lambda progress: _measured(state, progress), self._show))
        else:
            jobs.drop(_JOB)

    def _show(self, numbers: _Numbers) -> None:
        self._numbers, self.is_stale = numbers, False
        self._fill()

    def _fill(self) -> None:
        state = self._workspace.state
        measure = ALL_MEASURES[state.display.region_measure]
        what = measure.label + f" ({measure.unit})" * bool(measure.unit)
        how = "commonest" if measure.categories else "mean ± SD"
        headings = [*_FIXED, *(f"{label}\n{what}\n{how}" for label in state.labels)]
        volume = abs(float(np.linalg.det(state.grid.affine[:3, :3]))) if state.fields else 0.0
        awaited: list[_Cell] = [("…", -math.inf)] * len(state.fields)
        rows: list[list[_Cell]] = []
        for region in state.regions:
            count = len(region)
            size = [(str(count), count), (f"{count * volume:.0f}", count)]
            rows.append([(region.name, region.name.casefold()), *size, *self._numbers.get(region.runs, awaited)])
        if (len(rows), headings) != (len(self._rows), self._headings):
            self.beginResetModel()
            self._rows, self._headings = rows, headings
            self.endResetModel()
        elif rows:  # this keeps the selection and the scroll position
            self._rows = rows
            self.dataChanged.emit(self.index(0, 0), self.index(len(rows) - 1, len(headings) - 1))

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._rows)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        return self._headings[section] if (orientation, role) == (Qt.Orientation.Horizontal, Role.DisplayRole) else None

    def flags(self, index: QModelIndex) -> Qt.ItemFlag:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsEditable if index.column() == 0 else flags

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        text, key = self._rows[index.row()][index.column()]
        if role in (Role.DisplayRole, Role.EditRole):
            return text
        if role == Role.UserRole:
            return key
        if role == Role.ToolTipRole and index.column() == 0:
            return tooltip(text)
        if role == Role.TextAlignmentRole and index.column():
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Role.ForegroundRole and self.is_stale and index.column() >= len(_FIXED):
            return QGuiApplication.palette().brush(QPalette.ColorRole.PlaceholderText)
        return None

    def setData(self, index: QModelIndex, value: Any, role: int = Role.EditRole) -> bool:
        self._workspace.scene.edit(document_edits.rename_region, index.row(), value)
        return True


def _measured(state: State, progress: Progress) -> _Numbers:
    numbers: _Numbers = {}
    for index, region in enumerate(state.regions):

        def report(_share: float, done: float = index / len(state.regions)) -> None:
            progress(done)

        chosen = state.replace(region=index)
        results = (region_values(chosen, field) for field in range(len(state.fields)))
        numbers[region.runs] = [
            _cell(state, slow.get(report).values) if slow else ("reference", -math.inf) for slow in results
        ]
    return numbers


def _cell(state: State, values: np.ndarray) -> _Cell:
    measure, values = ALL_MEASURES[state.display.region_measure], values[np.isfinite(values)]
    if not len(values):
        return "no data", -math.inf
    if measure.categories:
        commonest = int(np.bincount(values.astype(np.intp)).argmax())
        return f"{measure.categories[commonest]} ({np.mean(values == commonest):.0%})", commonest
    found = statistics(values)
    form = ".2e" if measure.decimals is None else f"z.{measure.decimals + 1}f"
    return f"{found.mean:{form}}" + f" ± {found.sd:{form}}" * math.isfinite(found.sd), float(found.mean)
