"""Counts the controls and words that a window shows. It uses only Qt and `Canvas.text`, so it suits any version."""

import re
from contextlib import contextmanager

from PyQt6 import QtWidgets as W

from odfviewer.render.paint.canvas import Canvas

_CONTROLS = (W.QAbstractButton, W.QComboBox, W.QAbstractSpinBox, W.QAbstractSlider, W.QLineEdit, W.QListWidget)


@contextmanager
def drawn_texts():
    """Collects what every canvas writes, as a set of place and text, so that a repainting counts once."""
    texts, original = set(), Canvas.text

    def text(canvas, x, y, words, *others, **options):
        texts.add((round(x), round(y), words))
        return original(canvas, x, y, words, *others, **options)

    Canvas.text = text
    try:
        yield texts
    finally:
        Canvas.text = original


def _texts(widget):
    if isinstance(widget, W.QTabBar):
        return [widget.tabText(index) for index in range(widget.count())]
    if isinstance(widget, W.QMenuBar):
        return [action.text() for action in widget.actions()]
    if isinstance(widget, W.QListWidget):
        return [widget.item(index).text() for index in range(widget.count())]
    if isinstance(widget, W.QComboBox):
        return [widget.currentText()]
    if isinstance(widget, W.QToolButton) and not widget.icon().isNull():
        return [] if widget.toolButtonStyle().name == "ToolButtonIconOnly" else [widget.text()]
    if isinstance(widget, W.QLineEdit):
        return [widget.text() or widget.placeholderText()]
    return [widget.text()] if isinstance(widget, (W.QLabel, W.QAbstractButton)) else []


def count(window, settle):
    """The numbers of controls and of words on show. A tab or a menu is a control; a word has two letters or more."""
    views = window.docks.painter.views.values()
    with drawn_texts() as drawn:
        for view in views:
            view.reads = None  # so that it is drawn again
        window.docks.painter.refresh()
        settle()
        window.grab()
    shown = [one for one in window.findChildren(W.QWidget) if one.isVisible() and not one.visibleRegion().isEmpty()]
    controls = sum(isinstance(one, _CONTROLS) and not isinstance(one.parent(), _CONTROLS) for one in shown)
    controls += sum(len(_texts(one)) for one in shown if isinstance(one, (W.QTabBar, W.QMenuBar)))
    texts = [text for one in shown for text in _texts(one)] + [text for _, _, text in drawn]
    return controls, sum(bool(re.search(r"[^\W\d_]{2}", word)) for text in texts for word in text.split())
