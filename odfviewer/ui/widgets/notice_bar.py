"""The strips above the views that warn or offer something, without interrupting the user."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from PyQt6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout, QWidget

from odfviewer.ui.widgets.editors import button, plain_label
from odfviewer.ui.widgets.wording import in_window_words

_WARNING = "Notice { background: #ffe08a; } QLabel { color: #2b2100; }"
_OFFER = "Notice { background: #d5e6fa; } QLabel { color: #0b2038; }"


class NoticeButton(NamedTuple):
    """A button of a notice."""

    label: str
    help: str
    act: Callable[[], object]


class Notice(QFrame):
    def __init__(self, text: str, choices: Sequence[NoticeButton], is_warning: bool) -> None:
        super().__init__()
        self.text = text
        self.setStyleSheet(_WARNING if is_warning else _OFFER)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 4, 4, 4)
        layout.addWidget(plain_label(in_window_words(text), wrap=True), 1)
        for choice in choices:
            widget = button(*choice)
            widget.setFixedWidth(widget.minimumWidth() + 4)
            layout.addWidget(widget)


class NoticeBar(QWidget):
    """The column of notices. Each has a topic, and replaces the last one of that topic."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: dict[str, Notice] = {}
        self._dismissed: set[tuple[str, str]] = set()
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(1)

    def post(
        self,
        topic: str,
        text: str,
        choices: Sequence[NoticeButton] = (),
        is_warning: bool = True,
        dismiss: str = "Ignore",
    ) -> None:
        """Show a notice, unless the user has dismissed this very one. `dismiss` labels the button for that."""
        if topic in self.shown and self.shown[topic].text == text:
            return
        self.withdraw(topic)
        if (topic, text) not in self._dismissed:
            last = NoticeButton(dismiss, "Hide this notice.", partial(self._dismiss, topic, text))
            self.shown[topic] = Notice(text, [*choices, last], is_warning)
            self._column.addWidget(self.shown[topic])

    def withdraw(self, topic: str) -> None:
        if notice := self.shown.pop(topic, None):
            notice.hide()
            notice.deleteLater()

    def forget_dismissals(self) -> None:
        """Let dismissed notices appear again, as they should when another document is opened."""
        self._dismissed.clear()

    def _dismiss(self, topic: str, text: str) -> None:
        self._dismissed.add((topic, text))
        self.withdraw(topic)
