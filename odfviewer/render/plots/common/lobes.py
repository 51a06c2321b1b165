"""The selected voxel's lobes, numbered, coloured and marked alike in every panel."""

from __future__ import annotations

import numpy as np

from odfviewer.measures.analysis.voxel import Admat, VoxelAnalysis
from odfviewer.render.paint.canvas import SMALL, Box, Canvas
from odfviewer.render.paint.colors import lobe_color
from odfviewer.render.plots.common.probe import Hit, Probe

BADGE = 13  # units across


def lobe_numbers(voxel: VoxelAnalysis, admat: Admat) -> np.ndarray:
    """(K,): the lobe of each of the ADMAT's points, from 1; 0 in a voxel that has none."""
    return voxel.lobes[admat.points] + bool(len(voxel.peaks))


def lobe_tips(voxel: VoxelAnalysis, admat: Admat) -> dict[int, int]:
    """For each lobe in the ADMAT, by its number, which of the ADMAT's points is nearest to its peak."""
    numbers, directions = lobe_numbers(voxel, admat), voxel.directions[admat.points]
    return {
        number: int(np.argmax(np.abs(directions @ peak) * (numbers == number)))
        for number, peak in enumerate(voxel.peaks, 1)
        if number in numbers
    }


def outermost_lobe(voxel: VoxelAnalysis, admat: Admat, chosen: np.ndarray) -> int:
    """The lobe of the farthest of the `chosen` (K,) bool points, which is the one that fills their cells; or 0."""
    return int(lobe_numbers(voxel, admat)[chosen][np.argmax(admat.radii[chosen])]) if chosen.any() else 0


def draw_badge(canvas: Canvas, x: float, y: float, number: int, lit: int | None = None) -> None:
    """A lobe's number on a disc of its colour, ringed if it is the `lit` one."""
    disc, theme = Box(x - BADGE / 2, y - BADGE / 2, BADGE, BADGE), canvas.theme
    line, width = (theme.ink, 2) if number == lit else (theme.page, 0.8)
    canvas.rectangle(disc, fill=lobe_color(number), line=line, width=width, radius=BADGE / 2)
    canvas.text(x, y, str(number), 0.5, color="#000000", size=SMALL, bold=True)


def draw_tip_badges(canvas: Canvas, box: Box, tips: dict[int, np.ndarray], origin: np.ndarray, lit: int | None) -> None:
    """Number the lobes of a picture in `box` just beyond their `tips` (2,), as seen from its `origin` (2,)."""
    for number, tip in reversed(tips.items()):
        x, y = tip + BADGE * (tip - origin) / max(float(np.hypot(*(tip - origin))), 1e-9)
        if box.inset(-BADGE, -BADGE, -BADGE, -BADGE).contains(x, y):
            room = box.inset(*[BADGE / 2 + 1] * 4)
            draw_badge(canvas, min(max(x, room.x), room.right), min(max(y, room.y), room.bottom), number, lit)


def with_lobes(probe: Probe, voxel: VoxelAnalysis, admat: Admat) -> Probe:
    """`probe`, which also names the lobe whose points lie in the cell under the pointer."""

    def named(x: float, y: float) -> Hit | None:
        hit = probe(x, y)
        if hit is None or hit.highlight is None or None in hit.highlight:
            return hit
        if hit.point is None:
            number = outermost_lobe(voxel, admat, hit.highlight.covers(admat))
        else:
            number = int(lobe_numbers(voxel, admat)[hit.point])
        return hit._replace(text=f"{hit.text}\nLobe {number}", lobe=number) if number else hit

    return named
