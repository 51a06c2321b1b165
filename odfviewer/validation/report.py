"""What an experiment hands back, and how that is printed and written."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from odfviewer.io.files.atomic import atomic_path, write_csv

COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555")  # safe for colour-blind readers

_LEVELS = {"angle": "{}°", "b": "b = {}", "directions": "{} directions"}
_TITLES = {
    "angle": "Crossing angle (°)",
    "angular_error": "Angular error (°)",
    "b": "b-value",
    "earth_mover_error": "Earth mover's error (°)",
    "cl": "Linearity",
    "uncertainty": "Uncertainty (rad)",
    "uncertainty_total": "Uncertainty total (rad)",
    **{name: name.upper() for name in ("peam", "ga", "gfa", "fa")},
}


@dataclass(frozen=True)
class ReportedValue:
    """One number of an experiment, under the conditions `where`, and the published one if there is any."""

    where: Mapping[str, Any]
    ours: float
    published: float | None = None
    tolerance: float | None = None

    @property
    def agrees(self) -> bool | None:
        if self.published is None or self.tolerance is None:
            return None
        return bool(abs(self.ours - self.published) <= self.tolerance)


@dataclass(frozen=True)
class ExperimentResult:
    title: str
    method: str  # whole sentences: what was simulated and how it was measured
    values: Sequence[ReportedValue]
    columns: Sequence[str]  # the conditions that run across the printed table; the others run down it
    draw: Callable[[Any], None]  # fills a matplotlib Figure
    findings: Sequence[str] = ()


def select(values: Sequence[ReportedValue], **where: Any) -> list[ReportedValue]:
    return [value for value in values if where.items() <= value.where.items()]


def levels(values: Sequence[ReportedValue], *conditions: str) -> list[tuple[Any, ...]]:
    """The combinations of these conditions that occur, in the order in which they first do."""
    return list(dict.fromkeys(tuple(value.where[name] for name in conditions) for value in values))


def markdown(outcome: ExperimentResult) -> str:
    values, across = outcome.values, outcome.columns
    down = [name for name in values[0].where if name not in across]
    cells = {tuple(value.where[name] for name in (*down, *across)): _cell(value) for value in values}
    columns = levels(values, *across)
    rows = [[*down, *(", ".join(map(_label, across, column)) for column in columns)]]
    rows += [[*map(str, row), *(cells.get(row + column, "") for column in columns)] for row in levels(values, *down)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    table = "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)

    legend = "Published values are in brackets." * any(value.published is not None for value in values)
    if judged := [value.agrees for value in values if value.agrees is not None]:
        legend += f" {sum(judged)} of {len(judged)} agree within one cell" + (
            "." if all(judged) else "; ! marks the rest."
        )
    return "\n\n".join(filter(None, [f"## {outcome.title}", outcome.method, table, legend, *outcome.findings])) + "\n"


def _label(condition: str, level: Any) -> str:
    return level if isinstance(level, str) else _LEVELS.get(condition, condition + " {}").format(level)


def plot_title(name: str) -> str:
    """The name of a measure or a condition, as an axis or a legend shows it."""
    return _TITLES.get(name, name[:1].upper() + name[1:].replace("_", " "))


def _cell(value: ReportedValue) -> str:
    published = "" if value.published is None else f" ({value.published:g})"
    return f"{value.ours:.2f}{published}" + " !" * (value.agrees is False)


def write_outcome(folder: Path, name: str, outcome: ExperimentResult) -> None:
    """Write an experiment's NAME.csv, with a row for each value, and its NAME.png."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    write_csv(
        folder / f"{name}.csv",
        [*outcome.values[0].where, "ours", "published", "agrees"],
        ([*value.where.values(), value.ours, value.published, value.agrees] for value in outcome.values),
    )
    figure = Figure(figsize=(9, 4), dpi=130, layout="constrained")
    figure.suptitle(outcome.title)
    outcome.draw(figure)
    with atomic_path(folder / f"{name}.png") as partial:
        FigureCanvasAgg(figure).print_png(partial)


def draw_curves(figure: Any, values: Sequence[ReportedValue], x: str, down: Sequence[str], across: str) -> None:
    """A grid of plots against the condition `x`, with a line for each method and rings for the published values."""
    rows, columns = levels(values, *down), levels(values, across)
    figure.set_size_inches(1 + 3 * len(columns), 1.2 + 2.1 * len(rows))
    grid = figure.subplots(len(rows), len(columns), sharex=True, sharey="row", squeeze=False)
    for row, line in zip(rows, grid, strict=True):
        for (column,), axes in zip(columns, line, strict=True):
            shown = select(values, **dict(zip(down, row, strict=True)), **{across: column})
            for (method,), color in zip(levels(values, "method"), COLORS, strict=False):
                curve = select(shown, method=method)
                axes.plot([v.where[x] for v in curve], [v.ours for v in curve], ".-", color=color, label=method)
                known = [value for value in curve if value.published is not None]
                axes.plot([v.where[x] for v in known], [v.published for v in known], "o", color=color, mfc="none", ms=8)
            axes.grid(alpha=0.3)
        line[0].set_ylabel("\n".join(map(plot_title, map(_label, down, row))))
    for (column,), top, bottom in zip(columns, grid[0], grid[-1], strict=True):
        top.set_title(_label(across, column), fontsize="medium")
        bottom.set_xlabel(plot_title(x))
        bottom.locator_params(axis="x", nbins=8, steps=[1, 2, 10])
    grid[0, 0].plot([], [], "o", color="black", mfc="none", ms=8, label="published")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)


def draw_pairs(axes: Any, values: Sequence[ReportedValue], condition: str) -> None:
    """Our value beside the published one, for each level of a condition."""
    places = range(len(values))
    ours, published = [value.ours for value in values], [value.published for value in values]
    axes.hlines(places, ours, published, color="0.75")
    axes.plot(ours, places, "o", color=COLORS[0], label="odfviewer")
    axes.plot(published, places, "o", color="black", mfc="none", ms=10, label="published")
    axes.set_yticks(places, [plot_title(value.where[condition]) for value in values])
    axes.grid(alpha=0.3)
    axes.set_ylim(len(values) - 0.4, -0.6)
