"""The Regions dock: the table of regions, or the chosen region's histogram."""

from __future__ import annotations

from functools import partial

from PyQt6.QtCore import QEvent, QItemSelectionModel, QModelIndex, QSortFilterProxyModel, Qt
from PyQt6.QtGui import QAction, QGuiApplication, QHideEvent, QKeyEvent, QKeySequence, QShowEvent
from PyQt6.QtWidgets import QHeaderView, QLineEdit, QMenu, QStackedWidget, QTableView, QVBoxLayout, QWidget

from odfviewer.io.files.cells import tsv_line
from odfviewer.scene.edits import document_edits, navigation, region_edits
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.state import State
from odfviewer.scene.results.region_table import typical_voxel
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.panels.region_model import RegionModel
from odfviewer.ui.session.layer_loader import LayerLoader
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.editors import button, row_of

_OPTIONS = {"median": "Median and quartiles", "supported": "Only supported voxels", "shares": "Shares resolved"}
_OWN_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown, Qt.Key.Key_Delete, Qt.Key.Key_F2)


class RegionTableView(QTableView):
    """Sorts, filters and copies the rows. The current row is the chosen region."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.source, self.rows = RegionModel(workspace), QSortFilterProxyModel(self)
        self.rows.setSourceModel(self.source)
        self.rows.setSortRole(Qt.ItemDataRole.UserRole)
        self.rows.setFilterCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.setModel(self.rows)
        self.setAccessibleName("Table of regions")
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setEditTriggers(QTableView.EditTrigger.DoubleClicked | QTableView.EditTrigger.EditKeyPressed)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        across, down = self.horizontalHeader(), self.verticalHeader()
        assert across is not None and down is not None
        down.hide()
        down.setDefaultSectionSize(self.fontMetrics().height() + 6)
        across.setHighlightSections(False)
        across.setResizeContentsPrecision(100)
        across.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        across.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.clicked.connect(self._go_to)
        workspace.scene.changed.connect(self._scene_changed)
        self.rows.modelReset.connect(lambda: self._scene_changed(workspace.state, workspace.state))

    @property
    def selected(self) -> list[int]:
        """The indices of the selected regions in the scene."""
        return sorted({self.rows.mapToSource(cell).row() for cell in self.selectedIndexes()})

    def copy(self) -> None:
        """Copy the rows on show, or the selected ones if there are several, as tab-separated text."""
        if self.source.is_stale:
            self._workspace.message.emit("Nothing was copied, as the table's numbers are not up to date")
            return
        rows, columns = self.rows, range(self.rows.columnCount())
        selected = sorted({cell.row() for cell in self.selectedIndexes()})
        lines = [[rows.headerData(column, Qt.Orientation.Horizontal) for column in columns]]
        for row in selected if len(selected) > 1 else range(rows.rowCount()):
            lines.append([rows.index(row, column).data() for column in columns])
        if clipboard := QGuiApplication.clipboard():
            clipboard.setText("".join(tsv_line(line) + "\n" for line in lines))
            self._workspace.message.emit(f"Copied {len(lines) - 1} of {self.source.rowCount()} regions")

    def remove(self) -> None:
        if selected := self.selected:
            self._workspace.scene.edit(region_edits.remove_regions, selected)

    def keep_only(self) -> None:
        if selected := self.selected:
            self._workspace.scene.edit(region_edits.keep_regions, selected)

    def merge(self) -> None:
        if len(selected := self.selected) > 1:
            self._workspace.scene.edit(region_edits.merge_regions, selected)

    def _go_to(self, cell: QModelIndex) -> None:
        """Choose the row's region, and select a typical voxel of it."""
        if not cell.isValid() or len(self.selected) > 1:
            return
        index, scene = self.rows.mapToSource(cell).row(), self._workspace.scene
        scene.edit(document_edits.choose, "region", index + 1)
        asked = scene.state

        def done(voxel: Voxel | None) -> None:
            if not asked.differs(scene.state, "fields", "regions", "region", "selection"):
                scene.edit(navigation.select, voxel)

        job = Job("Finding a typical voxel", lambda _: typical_voxel(asked, index, asked.display.region_measure), done)
        self._workspace.jobs.submit("typical voxel", job)

    def _scene_changed(self, old: State, new: State) -> None:
        picks = self.selectionModel()
        if picks is not None and new.regions and (old.region != new.region or not picks.hasSelection()):
            flag = QItemSelectionModel.SelectionFlag
            picks.setCurrentIndex(
                self.rows.mapFromSource(self.source.index(new.region, 0)), flag.ClearAndSelect | flag.Rows
            )

    def event(self, event: QEvent | None) -> bool:
        if (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.ShortcutOverride
            and (event.key() in _OWN_KEYS or event.matches(QKeySequence.StandardKey.Copy))
        ):
            event.accept()  # or the menus would take these keys
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        assert event is not None
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.key() == Qt.Key.Key_Delete:
            self.remove()
        else:
            before = self.currentIndex().row()
            super().keyPressEvent(event)
            if self.currentIndex().row() != before:
                self._go_to(self.currentIndex())

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        self.source.watch(True)

    def hideEvent(self, event: QHideEvent | None) -> None:
        super().hideEvent(event)
        self.source.watch(False)


class RegionsPanel(QWidget):
    def __init__(self, layers: LayerLoader, histogram: QWidget) -> None:
        super().__init__()
        self.layers = layers
        self.table = table = RegionTableView(layers.workspace)
        self.filter = QLineEdit()
        self.filter.setPlaceholderText("Filter by name")
        self.filter.setToolTip("List only the regions whose names hold this text.")
        self.filter.textChanged.connect(table.rows.setFilterFixedString)
        pages = QStackedWidget()
        pages.addWidget(table)
        pages.addWidget(histogram)
        copy = button("Copy", "Copy the table, to paste it into a spreadsheet.", table.copy)
        self.histogram = button("Histogram", "Show the chosen region's histogram in place of the table.", lambda: None)
        self.histogram.setCheckable(True)
        self.histogram.toggled.connect(lambda is_on: pages.setCurrentIndex(int(is_on)))
        self.histogram.toggled.connect(copy.setDisabled)
        self.histogram.toggled.connect(self.filter.setDisabled)
        self.methods = button(
            "Methods", "Show which method finds more crossings, and which invents more.", lambda: None
        )
        self.menu = QMenu(self)
        self.menu.addAction("Rename", lambda: table.edit(table.currentIndex().siblingAtColumn(0)))
        self.menu.addAction("Merge", table.merge)
        self.menu.addAction("Keep only these", table.keep_only)
        self.menu.addAction("Remove", table.remove)
        self.menu.addSeparator()
        for name, label in _OPTIONS.items():
            action = QAction(label, self.menu)
            action.setCheckable(True)
            action.toggled.connect(partial(table.source.set_option, name))
            self.menu.addAction(action)
        more = button("Table", "Change the selected regions, or what the columns show.", lambda: None)
        more.setMenu(self.menu)
        table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        table.customContextMenuRequested.connect(lambda _: self.menu.popup(self.cursor().pos()))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addLayout(row_of(self.filter, more, copy, self.histogram, self.methods))
        layout.addWidget(pages, 1)

    def ask_to_load(self) -> None:
        if path := file_dialogs.ask_open(self, "Load a mask or label image"):
            self.layers.load_regions(path)
