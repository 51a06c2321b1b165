"""The Regions dock: the table of regions, or the chosen region's histogram."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby

from PyQt6.QtCore import QEvent, QItemSelectionModel, QModelIndex, QRect, QSize, Qt
from PyQt6.QtGui import (
    QAction,
    QGuiApplication,
    QHideEvent,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QShowEvent,
)
from PyQt6.QtWidgets import QHeaderView, QLineEdit, QMenu, QStackedWidget, QTableView, QVBoxLayout, QWidget

from odfviewer.core.errors import InputError
from odfviewer.io.files.cells import tsv_line
from odfviewer.render.figure.export import export_figure
from odfviewer.scene.edits import document_edits, navigation, region_edits
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.map_tables import MAPS
from odfviewer.scene.model.state import State
from odfviewer.scene.results.exports import export_regions
from odfviewer.scene.results.regions.region_table import typical_voxel
from odfviewer.ui.commands.exporting import FIGURE_FILTER, start_export
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.panels.region_model import RegionModel, SortedRows
from odfviewer.ui.session.layer_loader import LayerLoader
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.editors import button, row_of
from odfviewer.ui.widgets.measure_choice import HEADING, grouped_choices

_TOGGLES = {  # each one's display setting, and its value when off and on
    "Median and quartiles": ("region_statistic", "mean", "median"),
    "Only supported voxels": ("region_voxels", "all", "supported"),
    "Colour the slice by value": ("region_fill", False, True),
}
_WIDEST_NAME, _WIDEST_FIELD = 22, 16  # characters
_OWN_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown, Qt.Key.Key_Delete, Qt.Key.Key_F2)


class _Header(QHeaderView):
    """Writes each measure and its statistic once, above its fields, so that the columns can be narrow."""

    def __init__(self, source: RegionModel) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._source = source
        self.setSectionsClickable(True)
        self.setDefaultAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setFixedHeight(3 * self.fontMetrics().height() + 6)

    def groups(self) -> Iterator[tuple[tuple[str, str], list[int]]]:
        """Each measure's two lines and its columns."""
        columns = range(self._source.columnCount())
        return ((lines, list(own)) for lines, own in groupby(columns, lambda one: self._source.heading(one)[:2]))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        with QPainter(self.viewport()) as painter:
            for lines, columns in self.groups():
                left, width = self.sectionViewportPosition(columns[0]), sum(map(self.sectionSize, columns))
                box = QRect(left, 0, width - 1, 2 * self.fontMetrics().height() + 1)
                painter.fillRect(box, self.palette().button())
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, "\n".join(lines))


class RegionTableView(QTableView):
    """Sorts, filters and copies the rows. The current row is the chosen region."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.source = RegionModel(workspace)
        self.rows, self._header = SortedRows(self.source), _Header(self.source)
        self.setHorizontalHeader(self._header)
        self.setModel(self.rows)
        self.setAccessibleName("Table of regions")
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setEditTriggers(QTableView.EditTrigger.DoubleClicked | QTableView.EditTrigger.EditKeyPressed)
        self.setTabKeyNavigation(False)
        self.setIconSize(QSize(9, 9))
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        down = self.verticalHeader()
        assert down is not None
        down.hide()
        down.setDefaultSectionSize(2 * self.fontMetrics().height() + 4)
        self._header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.rows.modelReset.connect(self._fit_columns)
        self.source.headerDataChanged.connect(self._fit_columns)
        self.setSortingEnabled(True)
        self.clicked.connect(self._clicked)
        self._before_click = workspace.state.regions
        workspace.scene.changed.connect(self._scene_changed)
        self.rows.modelReset.connect(lambda: self._scene_changed(workspace.state, workspace.state))

    @property
    def selected(self) -> list[int]:
        """The indices of the selected regions in the scene."""
        return sorted({self.rows.mapToSource(cell).row() for cell in self.selectedIndexes()})

    @property
    def listed(self) -> list[int]:
        """The indices of the regions that pass the filter, in the order of the rows."""
        return list(self.rows.order)

    def _fit_columns(self) -> None:
        """Fit the columns to a sample of the rows. Qt's own fit leaves room for a sort arrow in every heading."""
        source, metrics = self.source, self.fontMetrics()
        rows, letter = range(0, source.rowCount(), source.rowCount() // 40 + 1), metrics.horizontalAdvance("x")

        def widest(texts: Iterable[str]) -> int:
            return max((metrics.horizontalAdvance(line) for text in texts for line in text.splitlines()), default=0)

        for lines, columns in self._header.groups():
            for column in columns:
                cells = widest(source.index(row, column).data() for row in rows)
                if column == 0:  # with room for the tick, the swatch and bold type
                    cells = min(cells, _WIDEST_NAME * letter) * 9 // 8 + 42
                name = min(widest([source.heading(column)[2]]), _WIDEST_FIELD * letter)
                self.setColumnWidth(column, max(cells, name + 2, widest(lines) // len(columns)) + 8)
        if viewport := self._header.viewport():
            viewport.update()

    def copy(self) -> None:
        """Copy the rows on show, or the selected ones if there are several, as tab-separated text."""
        if self.source.is_stale:
            self._workspace.message.emit("Nothing was copied, as the table's numbers are not up to date")
            return
        source, columns, selected = self.source, range(self.source.columnCount()), set(self.selected)
        rows = [row for row in self.listed if len(selected) < 2 or row in selected]
        lines = [[source.full_heading(column) for column in columns]]
        lines += [[source.text(row, column) for column in columns] for row in rows]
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

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self._before_click = self._workspace.state.regions
        super().mouseReleaseEvent(event)

    def _clicked(self, cell: QModelIndex) -> None:
        if self._workspace.state.regions == self._before_click:  # or else the click was on a tick
            self._go_to(cell)

    def _go_to(self, cell: QModelIndex) -> None:
        """Choose and show the row's region, and select a typical voxel of it."""
        if not cell.isValid() or len(self.selected) > 1:
            return
        index, scene = self.rows.mapToSource(cell).row(), self._workspace.scene
        scene.edit(document_edits.choose, "region", index + 1)
        scene.edit(region_edits.set_regions_visible, [index], True)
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
        self.filter.textChanged.connect(table.rows.set_filter)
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
        self.columns = QMenu("Columns", self)
        self.columns.aboutToShow.connect(self._list_columns)
        self.menu.addMenu(self.columns)
        for label, (name, off, on) in _TOGGLES.items():
            action = QAction(label, self.menu)
            action.setCheckable(True)
            action.triggered.connect(partial(self._toggle, name, off, on))
            self.menu.addAction(action)
        self.menu.aboutToShow.connect(self._tick_toggles)
        self.menu.addSeparator()
        self.menu.addAction("Export CSV…", self._save_table)
        self.menu.addAction("Export as a figure…", self._save_figure)
        more = button("Table", "Change the selected regions, choose the columns, or export the table.", lambda: None)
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

    def _toggle(self, name: str, off: object, on: object, _is_checked: bool = False) -> None:
        scene = self.layers.workspace.scene
        scene.edit(document_edits.set_display, **{name: off if getattr(scene.state.display, name) == on else on})

    def _tick_toggles(self) -> None:
        for action in self.menu.actions():
            if action.text() in _TOGGLES:
                name, _, on = _TOGGLES[action.text()]
                action.setChecked(getattr(self.layers.workspace.state.display, name) == on)

    def _list_columns(self) -> None:
        """Offer the measures that some field has, in a submenu for each group."""
        state, group = self.layers.workspace.state, self.columns
        for old in self.columns.findChildren(QMenu):
            old.deleteLater()
        self.columns.clear()
        chosen = state.display.region_column_names
        offered = grouped_choices(state, MAPS, None)
        for name, label in ({name: MAPS[name] for name in chosen if name not in offered} | offered).items():
            if name.startswith(HEADING):
                group = QMenu(label, self.columns)
                self.columns.addMenu(group)
                continue
            action = QAction(label, group)
            action.setCheckable(True)
            action.setChecked(name in chosen)
            names = [one for one in chosen if one != name] if name in chosen else [*chosen, name]
            action.triggered.connect(partial(self._set_columns, names))
            group.addAction(action)

    def _set_columns(self, names: list[str], _is_checked: bool = False) -> None:
        self.layers.workspace.scene.edit(document_edits.set_display, region_columns=",".join(names))

    def picture_on_show(self) -> tuple[str, State | None]:
        """The figure layout of what the dock shows, and for the table the state with its listed rows."""
        return ("histogram", None) if self.histogram.isChecked() else ("regions", self._as_listed())

    def _as_listed(self) -> State:
        """The state with only the regions that the table lists, in its order."""
        state = self.layers.workspace.state
        if not (listed := self.table.listed):
            raise InputError("The table lists no region.", "Clear the filter, or make a region.")
        return state.replace(regions=tuple(state.regions[index] for index in listed), region=0)

    def _save_table(self) -> None:
        state = self._as_listed()
        if path := file_dialogs.ask_save(self, "Export the table of regions", "regions", "CSV (*.csv)"):
            start_export(
                self.layers.workspace, path, partial(export_regions, state, state.display.region_column_names, path)
            )

    def _save_figure(self) -> None:
        state = document_edits.set_figure(self._as_listed(), layout="regions", height_mm=None)
        if path := file_dialogs.ask_save(self, "Export the table of regions", "regions", FIGURE_FILTER):
            start_export(self.layers.workspace, path, partial(export_figure, state, path))
