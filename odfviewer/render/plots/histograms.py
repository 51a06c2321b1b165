"""Histograms: of a measure over a region, and of PEAM with the threshold between the classes."""

from __future__ import annotations

import numpy as np

from odfviewer.measures.analysis.classes import NO_SECOND_GROUP, has_two_groups
from odfviewer.measures.analysis.table import FIBER_CLASSES
from odfviewer.render.paint.axes import Axes, plot_area
from odfviewer.render.paint.canvas import SMALL, Box, Canvas
from odfviewer.render.paint.column import Column
from odfviewer.render.paint.theme import CATEGORIES
from odfviewer.render.plots.common.probe import Hit, Probe, explain_empty, nothing
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results import many_voxels
from odfviewer.scene.results.maps import title_of, why_missing
from odfviewer.scene.results.regions.region_statistics import statistics_rows


def _bars(canvas: Canvas, axes: Axes, edges: np.ndarray, counts: np.ndarray, color: str) -> None:
    boxes = [axes.area(edges[n], edges[n + 1], 0, counts[n]) for n in np.flatnonzero(counts)]
    canvas.tiles(boxes, [color] * len(boxes))


def bin_edges(state: State, name: str, values: np.ndarray) -> np.ndarray:
    """The edges of the bars for the finite `values` of a measure."""
    measure = ALL_MEASURES[name]
    low, high = measure.range[0], measure.range[1] or max(float(values.max()), 1e-9)
    if measure.is_plugin:
        low = min(low, float(values.min()))
    # The binned metrics take only multiples of one step, so each gets a bar of its own.
    steps = {"length_ratio": state.analysis.nc, "separability": state.analysis.nc, "uncertainty": 2 * state.analysis.na}
    bins = steps.get(name, 30)
    return low + (np.arange(bins + 2) - 0.5) * (high - low) / bins


def classes_height(state: State, width: float) -> float:
    return 170 if width > 240 else 215


def draw_classes(canvas: Canvas, box: Box, state: State) -> Probe:
    survey = state.current.peam_survey(state.analysis).get() if state.fields else None
    if survey is None:
        return explain_empty(canvas, box, state)
    if not len(survey.values):
        canvas.notice(box, "Every ODF is flat, so all voxels are free diffusion.")
        return nothing
    given = state.analysis.peam_threshold
    threshold = survey.threshold if given is None else given
    top = max(float(np.percentile(survey.values, 99.5)), 1.2 * survey.threshold, 0.1)
    counts, edges = np.histogram(survey.values, 60, (0, top))  # the few above would make a false peak at the end
    names = FIBER_CLASSES
    colors = [CATEGORIES[names.index(name) - 1] for name in ("parallel", "complex")]
    share, heading = np.mean(survey.values > threshold), Column(canvas, box.inset(6, 3, 6, 0))
    heading.paragraph(f"Threshold {threshold:.2f}" + (" (Otsu)" if given is None else ""), bold=True)
    heading.swatches([(f"parallel {1 - share:.0%}", colors[0]), (f"complex {share:.0%}", colors[1])])
    heading.paragraph("Of the voxels that are not free diffusion.", size=SMALL, color=canvas.theme.muted)
    heading.paragraph("" if has_two_groups(survey.values) else NO_SECOND_GROUP, size=SMALL)
    axes = Axes(plot_area(box, "PEAM", heading.y - box.y + 8), (0, top), (0, 1.05 * max(counts.max(), 1)))
    is_complex = (edges[:-1] + edges[1:]) / 2 > threshold
    _bars(canvas, axes, edges, counts * ~is_complex, colors[0])
    _bars(canvas, axes, edges, counts * is_complex, colors[1])
    axes.draw(canvas, "PEAM", "Voxels")
    x = axes.place(min(threshold, top), 0)[0]
    canvas.line([(x, axes.box.y), (x, axes.box.bottom)], canvas.theme.ink, 1.6)
    canvas.polygon([(x - 5, axes.box.y - 5), (x + 5, axes.box.y - 5), (x, axes.box.y + 3)], fill=canvas.theme.ink)

    def probe(x: float, y: float) -> Hit:
        value = round(float(np.clip(axes.value_at(x, y)[0], 0, min(top, 321))), 2)
        return Hit("Drag to move the threshold.", analysis={"peam_threshold": value})

    return probe


def _write_statistics(column: Column, state: State, found: many_voxels.RegionValues) -> None:
    name = "" if state.chosen_region is None else state.chosen_region.name
    column.paragraph(name + (f", {state.labels[state.active]}" if len(state.fields) > 1 else ""), bold=True)
    rows = list(statistics_rows(state, found))
    column.table([row for row in rows if len(row) > 1])
    for row in rows:
        column.paragraph(row[0] * (len(row) == 1), size=SMALL)


def histogram_height(state: State, width: float) -> float:
    column, slow = Column.measuring(width - 14), many_voxels.region_values(state, state.active)
    if slow is not None and np.isfinite(slow.get().values).any():
        _write_statistics(column, state, slow.get())
    return column.y + (140 if width > 340 else 175)


def draw_histogram(canvas: Canvas, box: Box, state: State) -> Probe:
    region, name = state.chosen_region, state.display.region_measure
    if region is None:
        canvas.notice(box, "Paint a region with the brush, or make or load one from the Regions menu.")
        return nothing
    reason, slow = why_missing(state, name, state.active), many_voxels.region_values(state, state.active)
    if reason or slow is None:
        canvas.notice(box, reason or "This is the reference field. Choose another field to compare with it.")
        return nothing
    found, measure = slow.get(), ALL_MEASURES[name]
    values, resolved = found.values, found.resolved
    if not np.isfinite(values).any():
        canvas.notice(box, f"No voxel of this region has a value: they have {measure.no_value or 'no ODF'}.")
        return nothing
    _write_statistics(column := Column(canvas, box.inset(6, 2, 8, 0)), state, found)
    if measure.categories:  # classes have no order, and the table says all
        return nothing
    finite = np.isfinite(values)
    edges = bin_edges(state, name, values[finite])
    # Each group's bars cover those of the one before, so what shows of a colour is the difference.
    theme = canvas.theme
    groups = [("not resolved", theme.grid, finite), ("resolved", theme.region, finite & resolved)]
    if found.supported is not None:
        groups[1:] = [
            ("not supported", theme.muted, finite & resolved),
            ("supported", theme.region, finite & found.supported),
        ]
    counts = [np.histogram(np.clip(values[chosen], edges[0], edges[-1]), edges)[0] for _, _, chosen in groups]
    column.next_line(3)
    column.swatches([(label, color) for label, color, _ in groups])
    plot = plot_area(box, title_of(name), column.y - box.y + 6)
    axes = Axes(plot, (edges[0], edges[-1]), (0, max(1.05 * counts[0].max(), 3)))
    for tally, (_, color, _) in zip(counts, groups, strict=True):
        _bars(canvas, axes, edges, tally, color)
    axes.draw(canvas, title_of(name), "Voxels")
    return nothing
