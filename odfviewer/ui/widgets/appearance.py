"""The light and dark appearances, and icons in their colours."""

from __future__ import annotations

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PyQt6.QtSvg import QSvgRenderer
from PyQt6.QtWidgets import QApplication

from odfviewer.io.resources import resource
from odfviewer.render.paint.theme import DARK, LIGHT, Theme

APPEARANCES = {"system": "As the system", "light": "Light", "dark": "Dark"}


def apply_appearance(name: str) -> None:
    hints = QApplication.styleHints()
    dark = name == "dark" or (name != "light" and hints is not None and hints.colorScheme() == Qt.ColorScheme.Dark)
    theme = DARK if dark else LIGHT
    palette = QPalette(QColor("#383c43" if dark else "#eceef1"), QColor("#26292e" if dark else "#f1f2f4"))
    role = QPalette.ColorRole
    colors = {
        role.Base: theme.page,
        role.PlaceholderText: theme.muted,
        role.Highlight: "#2f74c0",
        role.Accent: "#2f74c0",
        role.HighlightedText: "#ffffff",
        role.Link: theme.link,
    }
    for which, color in colors.items():
        palette.setColor(which, QColor(color))
    for which in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(which, QColor(theme.ink))
        palette.setColor(QPalette.ColorGroup.Disabled, which, QColor("#7f858e" if dark else "#8a9099"))
    style = QApplication.style()
    if style is None or style.name() != "fusion":  # the one style that obeys a palette on every system
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)
    if dark:  # Fusion outlines a check box with a shade of these, which would not show
        palette.setColor(role.Window, QColor("#b4b9c1"))
        palette.setColor(role.Base, QColor("#383c43"))
    QApplication.setPalette(palette, "QCheckBox")


def current_theme() -> Theme:
    return DARK if QApplication.palette().window().color().lightness() < 128 else LIGHT


def icon(name: str) -> QIcon:
    """An icon of resources/icons, in the present text colour."""
    drawing = resource(f"icons/{name}.svg").read_bytes().replace(b"currentColor", current_theme().ink.encode())
    result, renderer = QIcon(), QSvgRenderer(drawing)
    for size in (64, 256) if name == "odfviewer" else (20, 40):
        pixmap = QPixmap(size, size)
        pixmap.fill(Qt.GlobalColor.transparent)
        painter = QPainter(pixmap)
        renderer.render(painter)
        painter.end()
        result.addPixmap(pixmap)
    return result
