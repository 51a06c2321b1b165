"""The rows of the table of regions, as a Qt model that measures them off the GUI thread."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
from PyQt6.QtCore import QAbstractProxyModel, QAbstractTableModel, QModelIndex, QObject, Qt
from PyQt6.QtGui import QColor, QFont, QGuiApplication, QPalette

from odfviewer.scene.edits import document_edits, region_edits
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State
from odfviewer.scene.results.regions.region_cells import RegionCells
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets.editors import tooltip

Role = Qt.ItemDataRole
_JOB = "table of regions"
_FIXED = ("Region", "Voxels", "mm³")
_INPUTS = (
    "fields",
    "analysis",
    "reference",
    "display.region_columns",
    "display.region_statistic",
    "display.region_voxels",
)
_SPREAD = re.compile(r" (?=±|\(|of )")  # where a cell breaks into two lines, which keeps it narrow
_ROOT = QModelIndex()


class RegionModel(QAbstractTableModel):
    """A row for each region: its name, its size, and the scene's `region_columns` in every open field."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._regions: tuple[Region, ...] = ()
        self._sizes: list[int] = []
        self._voxel_volume = 0.0
        self._columns: list[tuple[int, int]] = []  # after the fixed ones: the field and the measure
        self._cells: RegionCells | None = None
        self._row_of: dict[bytes, int] = {}  # in those cells, by a region's runs
        self._is_watched = False
        self.is_stale = True
        workspace.scene.changed.connect(self._scene_changed)
        self._fill(None)

    def watch(self, is_watched: bool) -> None:
        """Say whether the table is on screen. Nothing is measured while it is not."""
        self._is_watched = is_watched
        self._measure()

    def heading(self, column: int) -> tuple[str, str, str]:
        """A column's measure, statistic and own name. The first two are empty for the name and the sizes."""
        if column < len(_FIXED) or self._cells is None:
            return "", "", _FIXED[column]
        field, measure = self._columns[column - len(_FIXED)]
        return self._cells.title(measure), self._cells.statistic(measure), self._cells.table.fields[field]

    def _scene_changed(self, old: State, new: State) -> None:
        has_other_voxels = old.regions is not new.regions and [one.runs for one in old.regions] != [
            one.runs for one in new.regions
        ]
        if has_other_voxels or old.differs(new, *_INPUTS):
            self.is_stale = True
            self._fill(self._cells)
            self._measure()
        elif old.regions != new.regions:
            self._fill(self._cells)
        elif old.selection != new.selection and self._regions:
            self.dataChanged.emit(self.index(0, 0), self.index(len(self._regions) - 1, 0), [Role.FontRole])

    def _measure(self) -> None:
        state, jobs = self._workspace.state, self._workspace.jobs
        if not (self.is_stale and self._is_watched and state.regions):
            jobs.drop(_JOB)
            return

        def done(cells: RegionCells) -> None:
            self.is_stale = False
            self._row_of = {region.runs: row for row, region in enumerate(state.regions)}
            self._fill(cells)

        jobs.submit(_JOB, Job("Measuring the regions", lambda progress: RegionCells.of(state, None, progress), done))

    def _fill(self, cells: RegionCells | None) -> None:
        state = self._workspace.state
        columns = [(f, m) for m, f in np.ndindex(len(cells.table.measures), len(cells.table.fields))] if cells else []
        is_reset = (len(state.regions), columns) != (len(self._regions), self._columns)
        if is_reset:
            self.beginResetModel()
        if state.regions is not self._regions:
            self._regions, self._sizes = state.regions, list(map(len, state.regions))
        self._cells, self._columns = cells, columns
        self._voxel_volume = abs(float(np.linalg.det(state.grid.affine[:3, :3]))) if state.fields else 0.0
        if is_reset:
            self.endResetModel()
        elif self._regions:  # this keeps the selection and the scroll position
            self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, self.columnCount() - 1))
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, self.columnCount() - 1)

    def text(self, row: int, column: int) -> str:
        """A cell's text. It is made on demand, as an atlas has many more cells than are ever on screen."""
        if column < len(_FIXED):
            size = self._sizes[row]
            return (self._regions[row].name, str(size), f"{size * self._voxel_volume:.0f}")[column]
        own = self._row_of.get(self._regions[row].runs)
        return "…" if own is None or not self._cells else self._cells.text(own, *self._columns[column - len(_FIXED)])

    def sort_keys(self, column: int) -> list[Any]:
        """What each row is sorted by in this column."""
        if column < len(_FIXED) or not self._cells:
            return self._sizes if column else [region.name.casefold() for region in self._regions]
        rows, at = (self._row_of.get(region.runs) for region in self._regions), self._columns[column - len(_FIXED)]
        values = (math.nan if row is None else self._cells.value(row, *at) for row in rows)
        return [-math.inf if math.isnan(value) else value for value in values]

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._regions)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(_FIXED) + len(self._columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or not 0 <= section < self.columnCount():
            return None
        if role == Role.ToolTipRole:
            return tooltip(self.full_heading(section))
        return self.heading(section)[2] if role == Role.DisplayRole else None

    def full_heading(self, column: int) -> str:
        """A heading that stands alone, as in "CSD: Separability, mean ± SD"."""
        title, statistic, name = self.heading(column)
        return f"{name}: {title}, {statistic}" if title else name

    def flags(self, index: QModelIndex) -> Qt.ItemFlag:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsEditable | Qt.ItemFlag.ItemIsUserCheckable if index.column() == 0 else flags

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        row, column = index.row(), index.column()
        if role in (Role.DisplayRole, Role.EditRole):
            text = self.text(row, column)
            return _SPREAD.sub("\u2028", text, count=1).replace("± ", "±") if column >= len(_FIXED) else text
        if column == 0:
            return self._name_data(self._regions[row], role)
        if role == Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Role.ForegroundRole and self.is_stale and column >= len(_FIXED):
            return QGuiApplication.palette().brush(QPalette.ColorRole.PlaceholderText)
        return None

    def _name_data(self, region: Region, role: int) -> Any:
        if role == Role.FontRole and _holds(region, self._workspace.state.selection):
            font = QFont()
            font.setBold(True)
            return font
        if role == Role.CheckStateRole:
            return Qt.CheckState.Checked if region.visible else Qt.CheckState.Unchecked
        if role == Role.DecorationRole:
            return QColor(region.color)
        return tooltip(region.name) if role == Role.ToolTipRole else None

    def setData(self, index: QModelIndex, value: Any, role: int = Role.EditRole) -> bool:
        if role == Role.CheckStateRole:
            is_shown = Qt.CheckState(value) == Qt.CheckState.Checked
            self._workspace.scene.edit(region_edits.set_regions_visible, [index.row()], is_shown)
        else:
            self._workspace.scene.edit(document_edits.rename_region, index.row(), value)
        return True


class SortedRows(QAbstractProxyModel):
    """The rows of a `RegionModel`, filtered by name and sorted.

    Qt's own proxy calls back into Python for every comparison, which is too slow for an atlas.
    """

    def __init__(self, source: RegionModel) -> None:
        super().__init__(source)
        self._source, self._filter, self._column, self._is_descending = source, "", -1, False
        self.setSourceModel(source)
        self._keep(self._wanted())
        source.modelAboutToBeReset.connect(self.beginResetModel)
        source.modelReset.connect(self._end_reset)
        source.dataChanged.connect(lambda *_: self._rearrange())
        source.headerDataChanged.connect(self.headerDataChanged)

    def set_filter(self, text: str) -> None:
        self._filter = text.casefold()
        self._rearrange()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._column, self._is_descending = column, order == Qt.SortOrder.DescendingOrder
        self._rearrange()

    def _wanted(self) -> list[int]:
        rows = [row for row, name in enumerate(self._source.sort_keys(0)) if self._filter in name]
        if 0 <= self._column < self._source.columnCount():
            rows.sort(key=self._source.sort_keys(self._column).__getitem__, reverse=self._is_descending)
        return rows

    def _keep(self, order: list[int]) -> None:
        self.order, self._place = order, {row: place for place, row in enumerate(order)}

    def _end_reset(self) -> None:
        self._keep(self._wanted())
        self.endResetModel()

    def _rearrange(self) -> None:
        order = self._wanted()
        if len(order) != len(self.order):
            self.beginResetModel()
            self._end_reset()
        elif order != self.order:  # the selection stays on its regions
            self.layoutAboutToBeChanged.emit()
            held = self.persistentIndexList()
            cells = [self.mapToSource(index) for index in held]
            self._keep(order)
            self.changePersistentIndexList(held, [self.mapFromSource(cell) for cell in cells])
            self.layoutChanged.emit()
        elif order:
            self.dataChanged.emit(self.index(0, 0), self.index(len(order) - 1, self.columnCount() - 1))

    def mapToSource(self, index: QModelIndex) -> QModelIndex:
        is_there = 0 <= index.row() < len(self.order)
        return self._source.index(self.order[index.row()], index.column()) if is_there else QModelIndex()

    def mapFromSource(self, index: QModelIndex) -> QModelIndex:
        return self.index(self._place.get(index.row(), -1), index.column())

    def index(self, row: int, column: int, parent: QModelIndex = _ROOT) -> QModelIndex:
        return self.createIndex(row, column) if self.hasIndex(row, column, parent) else QModelIndex()

    def parent(self, child: QModelIndex | None = None) -> Any:
        return QObject.parent(self) if child is None else QModelIndex()

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return self._source.columnCount(parent)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        return self._source.headerData(section, orientation, role)


def _holds(region: Region, voxel: Voxel | None) -> bool:
    if voxel is None:
        return False
    first, last, own_j, own_k = np.frombuffer(region.runs, np.int32).reshape(-1, 4).T
    i, j, k = voxel
    return bool(((first <= i) & (i <= last) & (own_j == j) & (own_k == k)).any())
