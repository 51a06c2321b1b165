import numpy as np
import pytest
from PyQt6.QtGui import QPainter

from odfviewer.render.paint.canvas import Box, Canvas, as_image
from odfviewer.render.paint.colors import lobe_color
from odfviewer.render.paint.theme import DARK, LIGHT
from odfviewer.render.plots.profile_curves import Curve, curve_color, draw_curves

WHITE = 0xFFFFFFFF


def drawn(curves, **options):
    pixels = np.full((200, 750), WHITE, np.uint32)
    image = as_image(pixels)
    painter = QPainter(image)
    axes = draw_curves(Canvas(painter, LIGHT), Box(0, 0, 750, 200), curves, "FA", ("left", "right"), **options)
    painter.end()
    return pixels, axes


def green_at(pixels, axes, node, value):
    x, y = axes.place(node, value).astype(int)
    return pixels[y, x] >> 8 & 255


def test_a_curve_lies_in_its_band_and_leaves_a_gap_where_it_has_no_value(qapp):
    mean = np.linspace(0.3, 0.6, 100)
    mean[40:50] = np.nan
    pixels, axes = drawn([Curve("", mean, np.full(100, 0.1))], y_range=(0, 1))
    line, band, outside = (green_at(pixels, axes, 20, mean[20] + offset) for offset in (0, 0.06, 0.15))
    assert line < 100 < band < outside == 255
    assert all(green_at(pixels, axes, 45, value) == 255 for value in np.linspace(0.05, 0.95, 200))


def test_the_shares_get_a_strip_only_if_some_points_did_not_count(qapp):
    heights = [drawn([Curve("a", np.ones(9), None, np.full(9, share))])[1].box.height for share in (1, 0.5)]
    assert heights[0] > heights[1] > 100


@pytest.mark.parametrize("mean", [[np.nan] * 3, [0, 0, 0], [np.nan, 2, np.nan], [-1, -1, -1]])
def test_odd_curves_get_a_range_that_holds_them(qapp, mean):
    low, high = drawn([Curve("a", np.array(mean, float))])[1].y_range
    assert low < high
    assert not any(value < low or value > high for value in mean)


def test_no_curve_has_the_colour_of_a_lobe():
    lobes = {lobe_color(number) for number in range(8)}
    assert not lobes & {curve_color(index, theme) for index in range(8) for theme in (LIGHT, DARK)}
