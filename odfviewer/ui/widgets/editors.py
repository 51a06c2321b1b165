"""The widget for a setting, made from its declaration."""

from __future__ import annotations

import html
import math
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt6.QtGui import QPalette
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QSlider,
    QToolButton,
    QWidget,
)

from odfviewer.core.errors import InputError
from odfviewer.core.settings import Setting
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.wording import in_window_words


def tooltip(text: str) -> str:
    """`text` as a tooltip: wrapped, as Qt would make it too narrow, and escaped, so a user's text stays text."""
    lines = (part for line in in_window_words(text).splitlines() for part in textwrap.wrap(line, 72))
    return "<p style='white-space:pre'>" + "<br>".join(map(html.escape, lines)) + "</p>"


def plain_label(text: str = "", wrap: bool = False) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    return label


def note_label(text: str = "") -> QLabel:
    """A wrapping label in a muted colour."""
    label = plain_label(text, wrap=True)
    label.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    return label


def button(text: str, help: str, clicked: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text)
    widget.setToolTip(tooltip(help))
    widget.setAutoDefault(False)
    widget.setMinimumWidth(widget.fontMetrics().horizontalAdvance(text) + 14)
    widget.clicked.connect(lambda: clicked())
    return widget


def row_of(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


class Editor(QWidget):
    """The base of the controls for one `Setting`. It emits `edited` for the user's changes, never for `show_value`."""

    edited = pyqtSignal(object)

    def __init__(self, row: Setting, *parts: QWidget) -> None:
        super().__init__()
        self.row = row
        self.value = row.default
        self.setObjectName(row.name)
        layout = row_of(*parts)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.setFocusProxy(parts[0])
        for part in parts:
            part.setToolTip(part.toolTip() or tooltip(f"{row.label}: {in_window_words(row.help)}"))
            part.setAccessibleName(row.label)
            part.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            part.installEventFilter(self)
        self._showing = False

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        # Scrolling through a panel must not change the settings that pass under the pointer.
        if event and event.type() == QEvent.Type.Wheel and isinstance(watched, QWidget) and not watched.hasFocus():
            event.ignore()
            return True
        return False

    def show_value(self, value: Any, in_effect: Any = None) -> None:
        """Show `value`. If that is None (automatic), `in_effect` is what the program chose instead."""
        self.value, self._showing = value, True
        unset = self.row.unset.replace("automatic", "auto") if in_effect is not None else self.row.unset
        if in_effect is not None and value is None:
            chosen = f"{in_effect:.3g}" if isinstance(in_effect, float) else self.row.choices.get(in_effect, in_effect)
            unset += f": {chosen}"
        try:
            self._show(value, unset)
        finally:
            self._showing = False

    def _show(self, value: Any, unset: str) -> None:
        raise NotImplementedError

    def _edit(self, value: Any) -> None:
        if not self._showing and value != self.value:
            self.value = value
            self.edited.emit(value)


class SwitchEditor(Editor):
    def __init__(self, row: Setting) -> None:
        self.box = QCheckBox(row.label)
        super().__init__(row, self.box)
        self.box.toggled.connect(self._edit)

    def _show(self, value: Any, unset: str) -> None:
        self.box.setChecked(value)


class ChoiceEditor(Editor):
    def __init__(self, row: Setting, characters: int | None = 6) -> None:
        """The box is at least so many `characters` wide; with None, just as wide as its choices."""
        self._fits_choices = characters is None
        self.box = QComboBox()
        super().__init__(row, self.box)
        self.box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.box.setMinimumContentsLength(characters or 0)
        self.box.setMaxVisibleItems(30)
        self._choices: Mapping[Any, str] | None = None
        self.set_choices(row.choices)
        self.box.currentIndexChanged.connect(lambda index: self._edit(self._values[index]))

    def set_choices(self, choices: Mapping[Any, str]) -> None:
        if choices == self._choices:
            return
        self._choices = choices
        entries = ({None: self.row.unset} if self.row.default is None else {}) | dict(choices)
        self._values = list(entries)
        self.box.blockSignals(True)
        self.box.clear()
        self.box.addItems(entries.values())
        self.box.blockSignals(False)
        if self._fits_choices:
            self.box.setFixedWidth(max(map(self.fontMetrics().horizontalAdvance, entries.values())) + 27)
        if view := self.box.view():
            view.setMinimumWidth(view.sizeHintForColumn(0) + 24)

    def _show(self, value: Any, unset: str) -> None:
        if value not in self._values:
            self.set_choices({**(self._choices or {}), value: self.row.choices.get(value, str(value))})
        if self.row.default is None:
            self.box.setItemText(0, unset)
        self.box.setCurrentIndex(self._values.index(value))


class NumberEditor(Editor):
    """A spin box, with or without a slider. If None is allowed, it lies one step below the range."""

    def __init__(self, row: Setting, slider: bool = False) -> None:
        self.spin, self.slider = QDoubleSpinBox(), QSlider(Qt.Orientation.Horizontal)
        super().__init__(row, *([self.slider] if slider else []), self.spin)
        self._step, self._factor = row.step or 1, 1.0
        is_whole, is_fine = row.kind == "int" or self._step >= 50, self._step < 0.5 or (row.limits or (0,))[0] % 0.5
        self.spin.setDecimals(0 if is_whole else 2 if is_fine else 1)
        self.spin.setSingleStep(self._step)
        self.spin.setKeyboardTracking(False)
        self.spin.setSuffix("°" if row.unit == "degrees" else f" {row.unit}" if row.unit and not slider else "")
        self.set_limits(*(row.limits or (0, 0)))
        self.spin.valueChanged.connect(self._spun)
        self.slider.valueChanged.connect(self._slid)

    def set_limits(self, low: float, high: float) -> None:
        self._low, self._showing = low, True
        self.spin.setRange(low - self._step * (self.row.default is None), high)
        self.slider.setRange(0, self._position(high))
        self.slider.setPageStep(max(1, self.slider.maximum() // 20))
        self._showing = False

    def set_unit(self, suffix: str, factor: float) -> None:
        """Show the value times `factor`, as a length in inches."""
        low, high = self.row.limits or (0, 0)
        self._factor, self._step, self._showing = factor, (self.row.step or 1) * factor, True
        self.spin.setSuffix(suffix)
        self.spin.setDecimals(1 if factor == 1 else 2)
        self.spin.setSingleStep(round(self._step, 1))
        self.set_limits(math.ceil(100 * low * factor) / 100, math.floor(100 * high * factor) / 100)

    def _show(self, value: Any, unset: str) -> None:
        if self.row.default is None and self.spin.specialValueText() != unset:
            self.spin.setSpecialValueText(unset)
        number = self.spin.minimum() if value is None else value * self._factor
        if number != self.spin.value():  # or what the user is typing would be lost
            self.spin.setValue(number)
        self.slider.setValue(self._position(number))

    def _position(self, number: float) -> int:
        """The slider's position for a number, kept within Qt's integers however wide the range is."""
        return min(round((number - self.spin.minimum()) / self._step), 2**31 - 1)

    def _slid(self, position: int) -> None:
        if not self._showing:
            self.spin.setValue(self.spin.minimum() + position * self._step)

    def _spun(self, number: float) -> None:
        self._edit(
            None if number < self._low else round(number) if self.row.kind == "int" else round(number / self._factor, 6)
        )


class TextEditor(Editor):
    """A line of text, also used for numbers that do not suit a spin box. An empty line means the default."""

    def __init__(self, row: Setting) -> None:
        self.line = QLineEdit()
        super().__init__(row, self.line)
        self.line.editingFinished.connect(self._entered)

    def _text(self, value: Any) -> str:
        return "" if value is None else f"{value:.6g}" if self.row.kind == "float" else value

    def _show(self, value: Any, unset: str) -> None:
        self.line.setPlaceholderText(unset if self.row.default is None else "")
        if not (self.line.hasFocus() and self.line.isModified()):
            self.line.setText(self._text(value))

    def _entered(self) -> None:
        if not self.line.isModified():
            return
        text = self.line.text().strip()
        self.line.setModified(False)
        try:
            number = float(text.replace(",", ".").replace("−", "-")) if text and self.row.kind == "float" else math.nan
            self._edit(self.row.checked((number if self.row.kind == "float" else text) if text else self.row.default))
        except (ValueError, InputError):
            self.line.setText(self._text(self.value))


class _ElidingButton(QPushButton):
    """A button that shortens a file's name to fit. It keeps the end, where related files differ."""

    _whole = ""

    def show_text(self, text: str) -> None:
        self._whole = text
        room, metrics = self.width() - 12, self.fontMetrics()
        if metrics.horizontalAdvance(text) > room:
            text = re.sub(r"\.(nii|mif|mgz|txt)(\.gz)?…?$", "", text)
        fitting = metrics.elidedText(text, Qt.TextElideMode.ElideLeft, room)
        self.setText(fitting.replace("&", "&&"))

    def resizeEvent(self, event: QEvent | None) -> None:
        self.show_text(self._whole)


class PathEditor(Editor):
    def __init__(self, row: Setting) -> None:
        self.choose, self.clear = _ElidingButton(), QToolButton()
        self.choose.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.choose.setAutoDefault(False)
        self.choose.setMinimumWidth(70)
        self.clear.setText("×")
        self.clear.setToolTip("Use no file")
        super().__init__(row, self.choose, self.clear)
        self.choose.clicked.connect(self._ask)
        self.clear.clicked.connect(lambda: self._edit(None))

    def _show(self, value: Any, unset: str) -> None:
        text = f"{unset}…" if value is None else Path(value).name
        self.choose.show_text(text)
        self.choose.setToolTip(tooltip(f"{in_window_words(self.row.help)} Click to choose a file.\n{value or text}"))
        self.clear.setVisible(value is not None)

    def _ask(self) -> None:
        if path := file_dialogs.ask_open(self, self.row.label):
            self._edit(path)
            self.show_value(path)


class PathOrNumberEditor(TextEditor):
    """A line for a number or a file's name, with a button that asks for the file."""

    def __init__(self, row: Setting) -> None:
        super().__init__(row)
        self.choose = QToolButton()
        self.choose.setText("…")
        self.choose.setToolTip("Choose a file")
        self.choose.setAccessibleName(f"{row.label}: choose a file")
        self.choose.clicked.connect(self._ask)
        self.layout().addWidget(self.choose)

    def _text(self, value: Any) -> str:
        return "" if value is None else value if self.row.is_file(value) else f"{value:.6g}"

    def _entered(self) -> None:
        if self.line.isModified() and re.fullmatch(r"\s*\d+,\d+\s*", self.line.text()):
            self.line.setText(self.line.text().replace(",", "."))
            self.line.setModified(True)
        super()._entered()

    def _ask(self) -> None:
        if path := file_dialogs.ask_open(self, self.row.label):
            self._edit(path)


def make_editor(row: Setting, slider: bool = False) -> Editor:
    if row.kind == "path" and row.limits:
        return PathOrNumberEditor(row)
    if row.limits and 0 < row.limits[0] < 1e-6:  # too small for a spin box's decimals
        return TextEditor(row)
    if row.kind == "int" or (row.kind == "float" and (row.default is not None or slider or row.unit == "mm")):
        return NumberEditor(row, slider)
    kinds: dict[str, Callable[[Setting], Editor]] = {"bool": SwitchEditor, "choice": ChoiceEditor, "path": PathEditor}
    return kinds.get(row.kind, TextEditor)(row)


class SettingsForm(QWidget):
    """A labelled editor for each setting. `edited` gives the name and the new value."""

    edited = pyqtSignal(str, object)

    def __init__(
        self, rows: Sequence[Setting], sliders: Sequence[str] = (), own: Mapping[str, Editor] | None = None
    ) -> None:
        super().__init__()
        self.form = QFormLayout(self)
        self.form.setContentsMargins(0, 0, 0, 0)
        self.form.setVerticalSpacing(4)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.editors: dict[str, Editor] = {}
        for row in rows:
            editor = self.editors[row.name] = (own or {}).get(row.name) or make_editor(row, row.name in sliders)
            editor.edited.connect(lambda value, name=row.name: self.edited.emit(name, value))
            editor.show_value(row.default)
            if row.kind == "bool":
                self.form.addRow(editor)
                continue
            label = plain_label(row.label)
            label.setToolTip(tooltip(in_window_words(row.help) + (f" In {row.unit}." if row.unit else "")))
            self.form.addRow(label, editor)

    def show_values(self, values: Mapping[str, Any], in_effect: Mapping[str, Any] | None = None) -> None:
        for name, editor in self.editors.items():
            editor.show_value(values[name], (in_effect or {}).get(name))

    def show_only(self, names: Sequence[str]) -> None:
        for name, editor in self.editors.items():
            self.form.setRowVisible(editor, name in names)
