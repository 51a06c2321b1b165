"""Reading a figure back: its text with the place of each line, and its pixels."""

from typing import NamedTuple
from unittest import mock

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QFontMetricsF, QImage, QPainter

from odfviewer.render.figure.export import Page
from odfviewer.render.paint.canvas import Canvas


class Text(NamedTuple):
    words: str
    place: QRectF  # of its ink, in the page's units


def texts_of(state, rasters=False):
    """The page of `state`, and every line of text as Qt is asked to draw it."""
    found, draw = [], QPainter.drawText

    def record(painter, point, words):
        ink = QFontMetricsF(painter.font()).tightBoundingRect(words).translated(point)
        found.append(Text(words, painter.worldTransform().mapRect(ink)))
        draw(painter, point, words)

    page = Page.of(state)
    with (
        mock.patch.object(QPainter, "drawText", record),
        mock.patch.object(Canvas, "raster", Canvas.raster if rasters else lambda *_: None),
    ):
        page.paint(QImage(8, 8, QImage.Format.Format_RGB32), 1)
    return page, [text for text in found if text.words.strip()]


def pixels_of(state, dpi=100):
    """(H, W, 3) from 0 to 255."""
    image = Page.of(state).image(dpi)
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return data.reshape(image.height(), image.width(), 4)[..., :3].astype(int)
