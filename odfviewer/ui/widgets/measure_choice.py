"""A list of maps or measures, in groups, that leaves out those that the open fields cannot have."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QStandardItemModel
from PyQt6.QtWidgets import QProxyStyle, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from odfviewer.core.settings import Setting
from odfviewer.scene.edits.scene import Scene
from odfviewer.scene.layers.map import why_no_map
from odfviewer.scene.model.anatomy import BACKGROUNDS
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.ui.widgets.editors import ChoiceEditor, tooltip

_ANATOMY = "Anatomy"
_FIRST_GROUPS = ("", _ANATOMY, "Anisotropy", "Crossing metrics", "Evidence against noise")
HEADING = "heading:"  # before a group's name, as the value of its row


class _Indenting(QStyledItemDelegate):
    def paint(self, painter: Any, option: QStyleOptionViewItem, index: Any) -> None:
        option = QStyleOptionViewItem(option)
        option.rect = option.rect.adjusted(10 * bool(index.flags() & Qt.ItemFlag.ItemIsEnabled), 0, 0, 0)
        super().paint(painter, option, index)


class _ListStyle(QProxyStyle):
    """Opens a list under the box, and not a menu as tall as the screen. A style sheet would freeze the palette."""

    def styleHint(self, hint: QStyle.StyleHint, *details: Any, **more: Any) -> int:
        return 0 if hint == QStyle.StyleHint.SH_ComboBox_Popup else super().styleHint(hint, *details, **more)


class MeasureChoice(ChoiceEditor):
    """The editor of a setting whose choices include measures. Its other choices come first."""

    def __init__(self, scene: Scene, row: Setting, characters: int = 6) -> None:
        super().__init__(row, characters)
        self._scene = scene
        self.box.setItemDelegate(_Indenting(self.box))
        self._style = _ListStyle("Fusion")
        self._style.setParent(self)
        self.box.setStyle(self._style)
        self.box.setMaxVisibleItems(32)
        scene.changed.connect(self._fields_changed)
        self._list(self.value)

    def _fields_changed(self, old: State, new: State) -> None:
        if old.fields != new.fields:
            self.show_value(self.value)

    def _edit(self, value: Any) -> None:
        if str(value).startswith(HEADING):
            self.show_value(self.value)
        else:
            super()._edit(value)

    def _show(self, value: Any, unset: str) -> None:
        self._list(value)
        super()._show(value, unset)

    def _list(self, chosen: Any) -> None:
        choices = grouped_choices(self._scene.state, self.row.choices, chosen)
        if choices == self._choices:
            return
        self.set_choices(choices)
        model = self.box.model()
        assert isinstance(model, QStandardItemModel)
        for number, name in enumerate(self._values):
            item = model.item(number)
            assert item is not None
            if str(name).startswith(HEADING):
                font = item.font()
                font.setBold(True)
                item.setFont(font)
                item.setFlags(Qt.ItemFlag.NoItemFlags)
            elif row := BACKGROUNDS.get(str(name)) or ALL_MEASURES.get(str(name)):
                item.setToolTip(tooltip(row.help))
        if view := self.box.view():
            view.setMinimumWidth(view.sizeHintForColumn(0) + 40)


def lists_measures(row: Setting) -> bool:
    """Whether a setting offers so many measures that they need groups."""
    return len(row.choices.keys() & ALL_MEASURES.keys()) > 8


def grouped_choices(state: State, choices: Mapping[str, str], chosen: Any) -> dict[str, str]:
    """Those of `choices` that apply to some field, and the `chosen` one, with a heading before each group."""
    groups: dict[str, dict[str, str]] = {group: {} for group in _FIRST_GROUPS}
    for name, label in choices.items():
        group = _ANATOMY if name in BACKGROUNDS else ALL_MEASURES[name].group if name in ALL_MEASURES else ""
        if not group or name == chosen or any(not why_no_map(state, name, n) for n in range(len(state.fields))):
            groups.setdefault(group, {})[name] = label
    listed: dict[str, str] = {}
    for group, members in groups.items():
        listed |= ({HEADING + group: group} if group and members else {}) | members
    return listed
