"""Voxels as a table of glyphs and metrics, like Table 3 of Sun et al. 2016."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from odfviewer.measures.bootstrap import LEVEL
from odfviewer.measures.envelope import METRICS
from odfviewer.measures.support import has_test
from odfviewer.measures.table import MEASURES
from odfviewer.render.paint.canvas import LINE, SMALL, Box, Canvas
from odfviewer.render.plots.glyph import draw_one_glyph
from odfviewer.render.plots.probe import Hit, Probe
from odfviewer.scene.geometry import Voxel
from odfviewer.scene.intervals import has_intervals
from odfviewer.scene.maps import title_of
from odfviewer.scene.readout import interval_text, verdict, voxel_text
from odfviewer.scene.state import State

_LABEL_WIDTH = 104
_NARROWEST_COLUMN = 72
_GLYPH = 64
_HEADER = 2 * LINE + 6


def _row_labels(state: State, index: int) -> list[tuple[str, str]]:
    """For each row under a field's glyphs, its measure and whether it holds the "value" or the "interval"."""
    parts = ("value", "interval") if has_intervals(state, index) else ("value",)
    tested = [("supported", "value")] if has_test(state.fields[index].field) else []
    return [(name, part) for name in METRICS for part in parts] + tested


def _cell(state: State, index: int, voxel: Voxel, name: str, part: str) -> str:
    """In words where there is no number."""
    if part == "interval":
        return interval_text(state, index, name, voxel)
    analysis = state.analysis_of(index, voxel)
    if analysis is None or (MEASURES[name].needs_resolved and not analysis.whole.resolved):
        return verdict(analysis)
    return MEASURES[name].text(analysis.values[name], unit=False)


def _field_height(state: State, index: int) -> float:
    return _GLYPH + len(_row_labels(state, index)) * LINE + 10


def _blocks(state: State, width: float) -> list[Sequence[tuple[int, Voxel]]]:
    """The numbered pins, in as many rows as they need."""
    fit = max(1, int((width - _LABEL_WIDTH) // _NARROWEST_COLUMN))
    each = math.ceil(len(state.pins) / math.ceil(len(state.pins) / fit)) if state.pins else 1
    numbered = list(enumerate(state.pins, 1))
    return [numbered[start : start + each] for start in range(0, len(numbered), each)]


def _block_height(state: State) -> float:
    return _HEADER + sum(_field_height(state, index) for index in range(len(state.fields))) + 6


def pins_height(state: State, width: float) -> float:
    return max(len(_blocks(state, width)) * _block_height(state), 3 * LINE)


def pins_scroll_to(state: State, width: float) -> float | None:
    """The top of the row of pins that holds the selected voxel."""
    for number, block in enumerate(_blocks(state, width)):
        if any(voxel == state.selection for _, voxel in block):
            return number * _block_height(state)
    return None


def draw_pins(canvas: Canvas, box: Box, state: State) -> Probe:
    theme, blocks, y = canvas.theme, _blocks(state, box.width), box.y + 1
    columns: list[tuple[Box, Voxel]] = []
    words: dict[str, Any] = {"color": theme.muted, "size": SMALL}
    if not blocks:
        canvas.notice(
            box, "Select a voxel and press P to pin it. Pinned voxels are numbered on the slice and listed here."
        )
    for block in blocks:
        width = (box.width - _LABEL_WIDTH) / len(blocks[0])
        centres = [box.x + _LABEL_WIDTH + (column + 0.5) * width for column in range(len(block))]
        canvas.segments([(box.x, y, box.right, y)], theme.ink, 1)
        canvas.text(box.x, y + 10, "Pin", bold=True)
        canvas.text(box.x, y + 10 + LINE, "Voxel", color=theme.muted, size=SMALL)
        for x, (number, voxel) in zip(centres, block, strict=True):
            columns.append((Box(x - width / 2, y, width, _block_height(state) - 6), voxel))
            if canvas.on_screen and voxel == state.selection:
                canvas.rectangle(columns[-1][0], fill=theme.highlight, opacity=0.14)
            canvas.text(x, y + 10, str(number), 0.5, bold=True)
            canvas.text(x, y + 10 + LINE, voxel_text(voxel), 0.5, color=theme.muted, size=SMALL)
        y += _HEADER
        for index, label in enumerate(state.labels):
            canvas.segments([(box.x, y, box.right, y)], theme.muted, 0.6)
            canvas.text(box.x, y + 4 + _GLYPH / 2, label, bold=True, room=_LABEL_WIDTH + (width - _GLYPH) / 2)
            rows = {y + _GLYPH + 6 + (n + 0.5) * LINE: row for n, row in enumerate(_row_labels(state, index))}
            for line, (name, part) in rows.items():
                if part == "interval":
                    canvas.text(box.x + 8, line, f"{LEVEL:.0%} interval", **words)
                else:
                    canvas.text(box.x, line, title_of(name), color=theme.metric(name))
            for x, (_, voxel) in zip(centres, block, strict=True):
                draw_one_glyph(canvas, Box(x - _GLYPH / 2, y + 4, _GLYPH, _GLYPH), state, index, voxel)
                for line, (name, part) in rows.items():
                    cell = _cell(state, index, voxel, name, part)
                    is_plain = part == "value" and (cell[0].isdigit() or cell in ("yes", "no"))
                    canvas.text(x, line, cell, 0.5, **({} if is_plain else words))
            y += _field_height(state, index)
        canvas.segments([(box.x, y, box.right, y)], theme.ink, 1)
        y += 6
    return lambda x, y: next(
        (Hit("Click to select it.", voxel=voxel) for area, voxel in columns if area.contains(x, y)), None
    )
