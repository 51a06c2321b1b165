"""The figure of one bundle's profiles: a plot for each measure, of one scan or of the mean of several."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PyQt6.QtGui import QPainter

from odfviewer.core.version import __version__
from odfviewer.io.bitmaps import write_png
from odfviewer.io.files.atomic import atomic_path
from odfviewer.measures.analysis.declaration import Measure
from odfviewer.render.paint.canvas import SMALL, Box, Canvas, as_image
from odfviewer.render.paint.column import Column
from odfviewer.render.paint.theme import LIGHT
from odfviewer.render.plots.profile_curves import Curve, draw_curves
from odfviewer.workflows.study.node_table import NodeTable, usual_table

_WIDTH, _ROW, _MARGIN = 760, 190, 10  # units
_DPI = 300
_DENSITY = 180 / 25.4 * _DPI / _WIDTH  # pixels a unit, for a figure 180 mm wide


def write_profile_figure(
    path: Path, bundle: str, profiles: Sequence[NodeTable], measures: Sequence[Measure], supported_only: bool
) -> None:
    """Write a PNG of `measures` along the bundle, which has one of `profiles` in each scan."""
    caption = _caption(len(profiles), supported_only)
    columns = 1 if len(measures) < 3 else 2
    rows = math.ceil(len(measures) / columns) if profiles else 0
    _write_heading(heading := Column.measuring(_WIDTH - 2 * _MARGIN), bundle, caption)
    page = Box(0, 0, _WIDTH, heading.y + 2 * _MARGIN + rows * _ROW)
    pixels = np.full((round(page.height * _DENSITY), round(page.width * _DENSITY)), 0xFFFFFFFF, np.uint32)
    image = as_image(pixels)
    painter = QPainter(image)
    try:
        painter.scale(_DENSITY, _DENSITY)
        canvas, inside = Canvas(painter, LIGHT), page.inset(*[_MARGIN] * 4)
        _write_heading(Column(canvas, inside), bundle, caption)
        if rows:
            ends = usual_table(profiles).ends
            cells = inside.inset(0, heading.y + 6, 0, 0).grid(columns, rows, 8)
            for measure, cell in zip(measures, cells, strict=False):
                title = measure.label + f" ({measure.unit})" * bool(measure.unit)
                canvas.text(cell.x + 46, cell.y + 8, title, bold=True)
                draw_curves(canvas, cell.inset(0, 14, 0, 0), [curve_of(profiles, measure.name)], "", ends)
    finally:
        painter.end()
    colors = pixels.view(np.uint8).reshape(*pixels.shape, 4)[..., 2::-1]  # ARGB words are B, G, R, A in memory
    with atomic_path(path) as partial:
        description = caption.replace("±", "+/-")
        write_png(partial, [colors], (len(colors), colors.shape[1], 3), _DPI, f"odfviewer {__version__}", description)


def curve_of(profiles: Sequence[NodeTable], name: str) -> Curve:
    """The measure `name` with its spread over one scan's streamlines, or with several scans, over their means."""
    having = [profile for profile in profiles if name in profile.mean]
    if not having:
        return Curve("", np.full(len(profiles[0].positions), np.nan))
    counted = np.mean([profile.share_counted[name] for profile in having], axis=0)
    if len(profiles) == 1:
        return Curve("", having[0].mean[name], having[0].sd[name], counted)
    means = np.array([profile.mean[name] for profile in having])
    with warnings.catch_warnings():  # a node may have a value in no scan, or in one
        warnings.simplefilter("ignore", RuntimeWarning)
        return Curve("", np.nanmean(means, axis=0), np.nanstd(means, axis=0, ddof=1), counted)


def _caption(scans: int, supported_only: bool) -> str:
    if not scans:
        return "No scan has a profile along this bundle. profiles.json says why."
    spread = "over the streamlines" if scans == 1 else f"of the profiles of {scans} scans"
    limit = " Crossing metrics count only where the crossing passes the test against noise."
    return f"Mean ± SD {spread}. A gap is a node with no value." + limit * supported_only


def _write_heading(column: Column, bundle: str, caption: str) -> None:
    column.paragraph(bundle, size=14, bold=True)
    column.paragraph(caption, size=SMALL, color=LIGHT.muted)
