"""The Layers dock: the list of layers, and the options of the chosen one."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QDropEvent, QKeyEvent
from PyQt6.QtWidgets import QAbstractItemView, QListWidget, QListWidgetItem, QMenu, QToolButton

from odfviewer.io.formats.table import format_of
from odfviewer.scene.edits.layer_edits import add_layers, move_layer, remove_layer, selected_layer_index, set_layer
from odfviewer.scene.layers.map import map_layer
from odfviewer.scene.layers.table import make_layer
from odfviewer.scene.model.layer import ContentStatus
from odfviewer.scene.model.map_tables import FIELD_MAPS
from odfviewer.scene.model.state import State
from odfviewer.ui.panels.forms.layer_options import LayerOptions
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.dock import FormPanel
from odfviewer.ui.widgets.editors import button, row_of, tooltip
from odfviewer.ui.widgets.measure_choice import HEADING, grouped_choices

_FEWEST_ROWS, _MOST_ROWS = 2, 6


class _LayerList(QListWidget):
    """The layers, topmost first. A drag or Delete calls `move` or `remove`, and does not change the rows itself."""

    def __init__(self, move: Callable[[int], None], remove: Callable[[], None]) -> None:
        super().__init__()
        self._move, self._remove = move, remove
        self.setAccessibleName("Layers")
        self.setDragDropMode(QAbstractItemView.DragDropMode.InternalMove)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event is not None:
            row = self.indexAt(event.position().toPoint()).row()
            event.setDropAction(Qt.DropAction.IgnoreAction)
            self._move(self.currentRow() - (row if row >= 0 else self.count() - 1))
            self.setState(QAbstractItemView.State.NoState)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is not None and event.key() == Qt.Key.Key_Delete:
            self._remove()
        else:
            super().keyPressEvent(event)


class LayersPanel(FormPanel):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.list = _LayerList(self._move, self._remove)
        self.list.currentRowChanged.connect(self._row_chosen)
        self.list.itemChanged.connect(self._ticked)
        self.add = button("Add", "Add a file, or a map of the field.", lambda: None)
        self.add_menu = QMenu(self)
        self.add_menu.aboutToShow.connect(self._fill_add_menu)
        self.add.setMenu(self.add_menu)
        self.remove = button("Remove", "Take the chosen layer away.", self._remove)
        self.up, self.down = (
            self._arrow("Raise", Qt.ArrowType.UpArrow, 1),
            self._arrow("Lower", Qt.ArrowType.DownArrow, -1),
        )
        self.options = LayerOptions(session)
        self.column.addWidget(self.list)
        self.column.addLayout(row_of(self.add, self.remove, self.up, self.down))
        self.column.addWidget(self.options)
        self.column.addStretch()
        session.scene.changed.connect(self._scene_changed)
        session.specs_changed.connect(self._show)
        self._show()

    def _arrow(self, name: str, arrow: Qt.ArrowType, steps: int) -> QToolButton:
        widget = QToolButton()
        widget.setArrowType(arrow)
        widget.setText(name)
        widget.setToolTip(f"{name} the chosen layer")
        widget.clicked.connect(lambda: self._move(steps))
        return widget

    def ask_to_add(self) -> None:
        if paths := file_dialogs.ask_open_several(self, "Add layers", file_dialogs.layer_filter()):
            self.session.layers.add_files(paths)

    def _fill_add_menu(self) -> None:
        menu, session = self.add_menu, self.session
        for submenu in menu.findChildren(QMenu):
            submenu.deleteLater()
        menu.clear()
        menu.addAction("File…", self.ask_to_add)
        spec = session.state.current.spec
        if session.state.current.dataset.scan and spec.is_file and format_of(Path(spec.input)).is_image:
            menu.addAction("The scan's volumes", partial(session.layers.add, [make_layer("series", spec.input)]))
        menu.addSeparator()
        group = menu
        for name, label in grouped_choices(session.state, FIELD_MAPS, None).items():
            if name.startswith(HEADING):
                menu.addMenu(group := QMenu(label, menu))
            else:
                group.addAction(label, partial(session.scene.edit, add_layers, [map_layer(name)]))

    def _move(self, steps: int) -> None:
        state = self.session.state
        if (index := selected_layer_index(state)) is not None and 0 <= index + steps < len(state.layers):
            self.session.scene.edit(move_layer, index, index + steps)

    def _remove(self) -> None:
        if (index := selected_layer_index(self.session.state)) is not None:
            self.session.scene.edit(remove_layer, index)

    def _row_chosen(self, row: int) -> None:
        if row >= 0:
            self.session.scene.update(chosen_layer=self.list.count() - 1 - row)

    def _ticked(self, item: QListWidgetItem) -> None:
        is_ticked = item.checkState() == Qt.CheckState.Checked
        self.session.scene.edit(set_layer, self.list.count() - 1 - self.list.row(item), visible=is_ticked)

    def _scene_changed(self, old: State, new: State) -> None:
        if old.differs(new, "layers", "chosen_layer", "fields", "contents"):
            self._show()
        elif old.differs(new, "selection", "regions", "region") and any(layer.has_streamlines for layer in new.layers):
            self.options.show_layer()  # its notes may be about the voxel or the region

    def _show(self) -> None:
        state, rows = self.session.state, self.list
        count, index = len(state.layers), selected_layer_index(state)
        rows.blockSignals(True)
        while rows.count() > count:
            rows.takeItem(0)
        for row, layer in enumerate(reversed(state.layers)):
            if (item := rows.item(row)) is None:
                rows.addItem(item := QListWidgetItem())
            item.setText(layer.name + " (missing)" * (state.content_status(layer) is ContentStatus.MISSING))
            item.setToolTip(tooltip(f"{layer.label}: {layer.source if layer.is_file else item.text()}"))
            item.setCheckState(Qt.CheckState.Checked if layer.settings.visible else Qt.CheckState.Unchecked)
        rows.setCurrentRow(-1 if index is None else count - 1 - index)
        rows.blockSignals(False)
        height = max(rows.sizeHintForRow(0), self.fontMetrics().height())
        rows.setFixedHeight(height * min(max(count, _FEWEST_ROWS), _MOST_ROWS) + 2 * rows.frameWidth() + 2)
        self.add.setEnabled(bool(state.fields))
        self.remove.setEnabled(index is not None)
        self.up.setEnabled(index is not None and index < count - 1)
        self.down.setEnabled(bool(index))
        self.options.show_layer()
