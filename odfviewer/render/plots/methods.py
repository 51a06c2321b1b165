"""The Methods panel: which method finds more crossings, which invents more, and how a measure differs."""

from __future__ import annotations

import math

import numpy as np

from odfviewer.measures.analysis.method_comparison import NO_EVIDENCE
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.render.paint.axes import Axes, plot_area
from odfviewer.render.paint.canvas import SMALL, Box, Canvas
from odfviewer.render.paint.column import Column, swatches_width
from odfviewer.render.paint.theme import CATEGORIES
from odfviewer.render.plots.common.probe import Hit, Probe, explain_empty, nothing
from odfviewer.render.plots.histograms import bin_edges
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import title_of
from odfviewer.scene.results.regions.compared_methods import (
    ComparedMethods,
    compared_methods,
    tested_fields,
    untested_sentences,
    why_not_compared,
)

_TWO_ABREAST, _THREE_ABREAST = 440, 580  # widths; a small laptop has about 620 under the views
_PLOT_HEIGHT = 150
_FEW = 30  # voxels, below which a share is rough
_INVENTS, _FINDS = "Invents: % of no evidence", "Finds: % of evidence"

_Method = tuple[str, str]  # its label and its colour


def _methods(state: State) -> list[_Method]:
    return [(state.labels[index], CATEGORIES[index % len(CATEGORIES)]) for index in tested_fields(state)]


def _percent(share: float) -> str:
    return "–" if math.isnan(share) else f"{share:.0%}"


def _write_numbers(column: Column, state: State, found: ComparedMethods) -> None:
    methods, counts = _methods(state), (len(found.voxels), found.count_without)
    column.paragraph("Whole scan" if state.chosen_region is None else state.chosen_region.name, bold=True)
    rows = [(label, *map(_percent, shares)) for (label, _), shares in zip(methods, found.shares, strict=True)]
    column.table([("Resolved, with", "evidence", "none"), *rows, ("Voxels", *map(str, counts))])
    if 0 < min(counts) < _FEW:
        column.paragraph(f"A share of only {min(counts)} voxel{'s' * (min(counts) > 1)} is rough.", size=SMALL)
    if differences := {pair: one for pair, one in found.differences.items() if one.pairs}:
        name = state.display.region_measure
        decimals = MEASURES[name].decimals
        form = "+.1e" if decimals is None else f"+z.{max(decimals, 2)}f"
        table = [("", "mean", "95% interval", "n")]
        for (first, second), one in differences.items():
            mean, low, high = (f"{value:{form}}".replace("-", "−") for value in one[:3])
            interval = "too few" if math.isnan(one.low) else f"{low} to {high}"
            table.append((f"{methods[first][0]} − {methods[second][0]}", mean, interval, str(one.pairs)))
        column.next_line(5)
        column.paragraph(f"{title_of(name)}, with evidence", size=SMALL, bold=True)
        column.table(table)
    for sentence in untested_sentences(state):
        column.paragraph(sentence, size=SMALL)
    if len(state.fields) == 1:
        column.paragraph("Add another method to compare it with.", size=SMALL)


def _write_key(column: Column, state: State) -> None:
    methods = _methods(state)
    if all(swatches_width([label]) <= column.box.width for label, _ in methods):
        column.swatches(methods, 0.5)
        return
    for label, color in methods:  # a swatch's label cannot wrap
        column.paragraph(label, size=SMALL, bold=True, color=color)


def _numbers_width(width: float) -> float:
    return min(max(0.37 * width, 240), 320) if width >= _THREE_ABREAST else min(width - 14, 360)


def _numbers_height(state: State, found: ComparedMethods, width: float) -> float:
    _write_numbers(column := Column.measuring(_numbers_width(width)), state, found)
    return column.y + 8


def methods_height(state: State, width: float) -> float:
    if (slow := compared_methods(state)) is None:
        return _PLOT_HEIGHT
    _write_key(key := Column.measuring(width - 14), state)
    numbers, plot = _numbers_height(state, slow.get(), width), _PLOT_HEIGHT + key.y
    if width >= _THREE_ABREAST:
        return max(numbers, plot)
    return numbers + plot + (15 if width >= _TWO_ABREAST else _PLOT_HEIGHT)


def draw_methods(canvas: Canvas, box: Box, state: State) -> Probe:
    if (slow := compared_methods(state)) is None:
        if not (reasons := untested_sentences(state)):
            return explain_empty(canvas, box, state)
        canvas.notice(box, " ".join([*reasons, "Without evidence, no method can be called better."]))
        return nothing
    found, width = slow.get(), _numbers_width(box.width)
    _write_numbers(Column(canvas, Box(box.x + 6, box.y + 3, width, box.height)), state, found)
    if box.width >= _THREE_ABREAST:
        plots = box.inset(width + 18, 3, 0, 0)
    else:
        plots = box.inset(0, _numbers_height(state, found, box.width), 0, 0)
    _write_key(key := Column(canvas, plots.inset(6, 0, 8, 0)), state)
    plots = plots.inset(0, key.y - plots.y, 0, 0)
    first, second = plots.grid(2) if box.width >= _TWO_ABREAST else plots.grid(1, 2)
    of_shares, of_bars = _draw_shares(canvas, first, state, found), _draw_histograms(canvas, second, state, found)
    return lambda x, y: of_shares(x, y) or of_bars(x, y)


def _draw_shares(canvas: Canvas, box: Box, state: State, found: ComparedMethods) -> Probe:
    if not len(found.voxels) and not found.count_without:
        canvas.notice(box, "No voxel here has a clear result in the test against noise.")
        return nothing
    axes, muted = Axes(plot_area(box, _INVENTS, 6), (-6, 106), (-6, 106)), canvas.theme.muted
    axes.draw(canvas, _INVENTS, _FINDS, (0, 50, 100), (0, 50, 100))
    canvas.line(axes.place(np.array([0, 100]), np.array([0, 100])), canvas.theme.grid, dashed=True)
    canvas.text(axes.box.x + 4, axes.box.y + 9, "best", size=SMALL, color=muted)
    methods, places = _methods(state), axes.place(100 * found.shares[:, 1], 100 * found.shares[:, 0])
    for (_, color), (finds, invents), (x, y) in zip(methods, found.shares, places, strict=True):
        if math.isnan(finds):  # with one share only, a method is a line
            canvas.line([(x, axes.box.y), (x, axes.box.bottom)], color, 2)
        elif math.isnan(invents):
            canvas.line([(axes.box.x, y), (axes.box.right, y)], color, 2)
        else:
            canvas.rectangle(Box(x - 4.5, y - 4.5, 9, 9), fill=color, line=canvas.theme.page, width=0.8, radius=4.5)

    def probe(x: float, y: float) -> Hit | None:
        is_near = ~(np.abs(places - (x, y)) > 8).any(axis=1)
        lines = [
            f"{label} resolves {_percent(finds)} of the voxels with evidence (p < {state.analysis.alpha:g}), "
            f"and {_percent(invents)} of those with none (p > {NO_EVIDENCE:g})."
            for (label, _), (finds, invents), near in zip(methods, found.shares, is_near, strict=True)
            if near
        ]
        return Hit("\n".join(lines)) if lines and axes.box.contains(x, y) else None

    return probe


def _draw_histograms(canvas: Canvas, box: Box, state: State, found: ComparedMethods) -> Probe:
    finite, name, methods = np.isfinite(found.values), state.display.region_measure, _methods(state)
    if not finite.any():
        lack = "No voxel with evidence has a value." if len(found.voxels) else "No voxel here shows a crossing."
        canvas.notice(box, why_not_compared(state) or lack)
        return nothing
    edges = bin_edges(state, name, found.values[finite])
    bins = np.where(finite, np.digitize(found.values, edges[1:-1]), -1)
    counts = np.array([np.bincount(row[row >= 0], minlength=len(edges) - 1) for row in bins])
    axes = Axes(plot_area(box, title_of(name), 6), (edges[0], edges[-1]), (0, max(1.05 * counts.max(), 3)))
    for (_, color), tally in zip(methods, counts, strict=True):
        outline = axes.place(np.repeat(edges, 2), np.r_[0, np.repeat(tally, 2), 0])
        canvas.polygon(outline, fill=color, opacity=0.2)
        canvas.line(outline, color, 1.4)
    axes.draw(canvas, title_of(name), "Voxels with evidence")

    def probe(x: float, y: float) -> Hit | None:
        value, height = axes.value_at(x, y)
        index = int(np.digitize(value, edges[1:-1]))
        if not axes.box.contains(x, y) or not counts[:, index].any():
            return None
        # The bars overlap: take the lowest that reaches the pointer, or else the highest.
        order = [one for one in np.argsort(counts[:, index], kind="stable") if counts[one, index]]
        method = next((one for one in order if counts[one, index] >= height), order[-1])
        words = f"{methods[method][0]}, {title_of(name)} about {(edges[index] + edges[index + 1]) / 2:z.3g}"
        voxels = found.voxels[bins[method] == index]
        text = f"{words}: {len(voxels)} voxel{'s' * (len(voxels) > 1)}. Click to mark them."
        return Hit(text, changes={"marked_voxels": Region.of(words, voxels)})

    return probe
