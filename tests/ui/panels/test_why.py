"""The explanations of Metrics open by a click and by a key."""

from PyQt6.QtCore import QPoint, QPointF, Qt


def test_why_opens_and_closes(window, qtbot, settle):
    view = window.docks.painter.views["metrics"]
    places = (QPoint(x, y) for y in range(0, view.height(), 4) for x in range(0, view.width(), 8))
    why = next(place for place in places if (hit := view.hit(QPointF(place))) and hit.shows_why)
    qtbot.mouseClick(view, Qt.MouseButton.LeftButton, pos=why)
    settle()
    assert window.session.state.shows_why
    qtbot.keyClick(view, Qt.Key.Key_Return)
    settle()
    assert not window.session.state.shows_why
