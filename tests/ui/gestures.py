"""Real mouse and key events, aimed at what is on screen."""

import numpy as np
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QApplication, QMessageBox

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
PLAIN, CONTROL = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ControlModifier
MAIN_PANELS = ("cloud", "adm", "admat", "metrics")


def place_of(window, voxel, field=0):
    geometry = window.views.front.geometry_now
    x, y = window.views.front.layout_shown.viewports[field].place(geometry.to_plane(geometry.cells(voxel)))
    return QPoint(round(x), round(y))


def click(widget, place):
    QTest.mouseClick(widget, LEFT, pos=place)


def hover(widget, place):
    """By way of the next pixel: Qt drops a move to where the pointer last was, even in an earlier window."""
    for step in (place + QPoint(1, 0), place):
        QTest.mouseMove(widget.window().windowHandle(), widget.mapTo(widget.window(), step))


def drag(widget, *places, button=LEFT):
    QTest.mousePress(widget, button, pos=places[0])
    for place in places[1:]:
        QTest.mouseMove(widget, place)
    QTest.mouseRelease(widget, button, pos=places[-1])


def turn_wheel(widget, place, notches, modifiers=PLAIN):
    turn, phase = QPoint(0, 120 * notches), Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(QPointF(place), QPointF(), QPoint(), turn, Qt.MouseButton.NoButton, modifiers, phase, False)
    QApplication.sendEvent(widget, event)


def press(parent, text):
    (button,) = (b for b in parent.findChildren(QAbstractButton) if b.text().replace("&", "") == text and b.isVisible())
    QTest.mouseClick(button, LEFT)


def pick(box, text):
    """Choose an entry from the list of a combo box."""
    wanted = box.findText(text)
    assert wanted >= 0, text
    box.showPopup()
    box.view().setCurrentIndex(box.model().index(wanted, 0))
    QTest.keyClick(box.view(), Qt.Key.Key_Return)


def screenshot(widget):
    image = widget.grab().toImage()
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return data.reshape(image.height(), image.width(), 4)[..., 2::-1].astype(int)


def panels(window, names=MAIN_PANELS):
    return {name: screenshot(window.docks.painter.views[name]) for name in names}


def changed(before, after):
    return {name for name in before if not np.array_equal(before[name], after[name])}


def find_in(view, wanted):
    """A place in a panel whose hit satisfies `wanted`."""
    places = (QPoint(x, y) for y in range(2, view.height(), 3) for x in range(2, view.width(), 3))
    return next(place for place in places if (hit := view.hit(QPointF(place))) and wanted(hit))


def take_message(window):
    """The text of the one message box on show, which is then closed."""
    (box,) = (box for box in window.findChildren(QMessageBox) if box.isVisible())
    text = box.text()
    box.close()
    return text
