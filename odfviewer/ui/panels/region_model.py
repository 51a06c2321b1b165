"""The rows of the table of regions, as a Qt model that measures them off the GUI thread."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from PyQt6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt6.QtGui import QFont, QGuiApplication, QPalette

from odfviewer.scene.edits import document_edits, region_edits
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.region_table import SHARES, RegionTable, region_table
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets.editors import tooltip

Role = Qt.ItemDataRole
_Cell = tuple[str, Any]  # its text, and what it is sorted by
_SHARE_LABELS = dict(zip(SHARES, ("Resolved,\nwith evidence", "Resolved,\nno evidence"), strict=True))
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
        self._table: RegionTable | None = None
        self._row_of: dict[bytes, int] = {}  # in that table, by a region's runs
        self._options = dict.fromkeys(("median", "supported", "shares"), False)
        self._is_watched = False
        self.is_stale = True
        workspace.scene.changed.connect(self._scene_changed)
        self._fill()

    def watch(self, is_watched: bool) -> None:
        """Say whether the table is on screen. Nothing is measured while it is not."""
        self._is_watched = is_watched
        self._measure()

    def set_option(self, name: str, is_on: bool) -> None:
        """Show the "median", only the "supported" voxels, or the resolved "shares" as well."""
        self._options[name] = is_on
        self._outdate()

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "fields", "display.region_measure", "regions", "analysis", "reference"):
            self._outdate()
        elif old.selection != new.selection and self._rows:
            self.dataChanged.emit(self.index(0, 0), self.index(len(self._rows) - 1, 0), [Role.FontRole])

    def _outdate(self) -> None:
        self.is_stale = True
        self._fill()
        self._measure()

    def _measure(self) -> None:
        state, jobs = self._workspace.state, self._workspace.jobs
        if not (self.is_stale and self._is_watched and state.regions):
            jobs.drop(_JOB)
            return

        def done(table: RegionTable) -> None:
            self._table, self.is_stale = table, False
            self._row_of = {region.runs: row for row, region in enumerate(state.regions)}
            self._fill()

        result = region_table(state, (state.display.region_measure, *SHARES * self._options["shares"]))
        jobs.submit(_JOB, Job(result.label, result.get, done))

    def _fill(self) -> None:
        state, table = self._workspace.state, self._table
        median, supported = self._options["median"], self._options["supported"]
        columns = list(np.ndindex(len(table.measures), len(table.fields))) if table else []
        headings = [*_FIXED]
        if table:
            headings += [f"{table.fields[f]}\n{_heading(table.measures[m], median, supported)}" for m, f in columns]
        volume = abs(float(np.linalg.det(state.grid.affine[:3, :3]))) if state.fields else 0.0
        rows: list[list[_Cell]] = []
        for region in state.regions:
            count, row = len(region), self._row_of.get(region.runs)
            cells = [
                _cell(table, row, f, m, median, supported) if table and row is not None else ("…", -math.inf)
                for m, f in columns
            ]
            size = [(str(count), count), (f"{count * volume:.0f}", count)]
            rows.append([(region.name, region.name.casefold()), *size, *cells])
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
        return flags | Qt.ItemFlag.ItemIsEditable | Qt.ItemFlag.ItemIsUserCheckable if index.column() == 0 else flags

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        text, key = self._rows[index.row()][index.column()]
        if role in (Role.DisplayRole, Role.EditRole):
            return text
        if role == Role.UserRole:
            return key
        if role == Role.FontRole and index.column() == 0 and _holds_selection(self._workspace.state, index.row()):
            font = QFont()
            font.setBold(True)
            return font
        if role == Role.CheckStateRole and index.column() == 0 and index.row() < len(self._workspace.state.regions):
            is_shown = self._workspace.state.regions[index.row()].visible
            return Qt.CheckState.Checked if is_shown else Qt.CheckState.Unchecked
        if role == Role.ToolTipRole and index.column() == 0:
            return tooltip(text)
        if role == Role.TextAlignmentRole and index.column():
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Role.ForegroundRole and self.is_stale and index.column() >= len(_FIXED):
            return QGuiApplication.palette().brush(QPalette.ColorRole.PlaceholderText)
        return None

    def setData(self, index: QModelIndex, value: Any, role: int = Role.EditRole) -> bool:
        if role == Role.CheckStateRole:
            is_shown = Qt.CheckState(value) == Qt.CheckState.Checked
            self._workspace.scene.edit(region_edits.set_regions_visible, [index.row()], is_shown)
        else:
            self._workspace.scene.edit(document_edits.rename_region, index.row(), value)
        return True


def _holds_selection(state: State, row: int) -> bool:
    if state.selection is None or row >= len(state.regions):
        return False
    first, last, own_j, own_k = np.frombuffer(state.regions[row].runs, np.int32).reshape(-1, 4).T
    i, j, k = state.selection
    return bool(((first <= i) & (i <= last) & (own_j == j) & (own_k == k)).any())


def _heading(name: str, median: bool, supported: bool) -> str:
    if name in SHARES:
        return _SHARE_LABELS[name]
    name, _, category = name.partition("=")
    measure = ALL_MEASURES[name]
    how = category or ("median (quartiles)" if median else "mean ± SD")
    return measure.label + f" ({measure.unit})" * bool(measure.unit) + f"\n{how}" + ", supported" * supported


def _cell(table: RegionTable, row: int, field: int, column: int, median: bool, supported: bool) -> _Cell:
    name = table.measures[column]
    if (supported or name in SHARES) and not table.tested[field]:
        return "not tested", -math.inf
    at = row, field, column, int(supported and name not in SHARES)
    if not table.count[at]:
        return "no data", -math.inf
    mean, sd = float(table.mean[at]), float(table.sd[at])
    if name not in ALL_MEASURES:
        return f"{mean:.0%} of {table.count[at]}", mean
    decimals = ALL_MEASURES[name].decimals
    form = ".2e" if decimals is None else f"z.{decimals + 1}f"
    if median:
        return f"{table.median[at]:{form}} ({table.q1[at]:{form}} to {table.q3[at]:{form}})", float(table.median[at])
    return f"{mean:{form}}" + f" ± {sd:{form}}" * math.isfinite(sd), mean
