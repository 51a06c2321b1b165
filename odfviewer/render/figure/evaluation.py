"""The figure of an evaluation, as a PNG."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
from PyQt6.QtGui import QImage, QPainter

from odfviewer.core.version import __version__
from odfviewer.io.bitmaps import write_png
from odfviewer.io.files.atomic import atomic_path
from odfviewer.render.paint.canvas import LINE, SMALL, Box, Canvas, as_image, wrap
from odfviewer.render.paint.theme import LIGHT
from odfviewer.render.plots.evaluation import draw_evaluation, usual_axis
from odfviewer.workflows.evaluation.files import describe_evaluation
from odfviewer.workflows.evaluation.result import RESOLVING_SHARE, Evaluation

_COLUMN, _ROW = 220, 112  # units
_WIDEST = 2400  # units; more columns than fit are narrower
_DENSITY, _DPI = 2.5, 300  # pixels a unit, and an inch


def write_evaluation_figure(evaluation: Evaluation, path: Path) -> None:
    """Draw every measure's curves, above a line on what was simulated. Qt's application object must exist."""
    recipe = evaluation.recipe
    columns = len(recipe.snrs if usual_axis(evaluation) == "angle" else recipe.angles)
    plots = Box(0, 4, min(60 + _COLUMN * max(columns, 2), _WIDEST), 70 + _ROW * len(evaluation.measures))
    lines = wrap(_caption(evaluation), plots.width - 20, SMALL)
    height = plots.bottom + LINE * len(lines) + 10
    pixels = np.full((round(height * _DENSITY), round(plots.width * _DENSITY)), 0xFFFFFFFF, np.uint32)
    image = as_image(pixels)
    painter = QPainter(image)
    try:
        painter.scale(_DENSITY, _DENSITY)
        canvas = Canvas(painter, LIGHT)
        draw_evaluation(canvas, plots, evaluation)
        for number, line in enumerate(lines):
            canvas.text(8, plots.bottom + 10 + LINE * number, line, size=SMALL, color=LIGHT.muted)
    finally:
        painter.end()
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    colors = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).reshape(*pixels.shape, 4)
    metadata = json.dumps(describe_evaluation(evaluation))
    with atomic_path(path) as partial:
        write_png(partial, iter([colors[..., :3]]), (*pixels.shape, 3), _DPI, f"odfviewer {__version__}", metadata)


def _caption(evaluation: Evaluation) -> str:
    recipe = evaluation.recipe
    settings, shells = recipe.simulation, recipe.table.shells
    shares = np.array([settings.fraction1, settings.fraction2, settings.fraction3][: settings.fibers])
    tissue = [
        f"fibres of {' : '.join(f'{share:.0%}' for share in shares / shares.sum())}" if shares[1:].size else "one fibre"
    ]
    tissue += [f"dispersion {settings.dispersion:g}"] * (settings.dispersion > 0)
    tissue += [f"{settings.free_water:.0%} free water"] * (settings.free_water > 0)
    scheme = ", ".join(f"{len(shell.volumes)} directions at b = {shell.b:.0f}" for shell in shells)
    if len(shells) > 4:
        scheme = f"{sum(len(shell.volumes) for shell in shells)} samples up to b = {shells[-1].b:.0f}"
    return (
        f"Means of {recipe.trials} randomly turned trials, with 95% intervals: {', '.join(tissue)}; {scheme} s/mm². "
        f"The dashed line marks {RESOLVING_SHARE:.0%} success."
    )
