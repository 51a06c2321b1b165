"""Figure 9 and Table 1 of Sun et al. 2016: series of ODFs that step through the levels of each metric."""

from __future__ import annotations

from typing import Any

import numpy as np

from odfviewer.simulate.signals import SimulationSettings
from odfviewer.validation.report import COLORS, ExperimentResult, ReportedValue, plot_title
from odfviewer.validation.voxels import METHODS, analyse, crossings

B_VALUES = tuple(range(500, 5001, 500))
RATIOS = tuple(step / 20 for step in range(4, 21))
PUBLISHED = {
    "uncertainty": (0.17, 0.34, 0.52),
    "separability": (0.1, 0.2, 0.3, 0.4, 0.5, 0.6),
    "length_ratio": (0.9, 0.8, 0.7, 0.6, 0.5, 0.4),
}

_ROUNDING = 0.011  # the paper cuts 0.349 rad to 0.34
_VARIED = {
    "uncertainty": (B_VALUES, "b-value, one fibre"),
    "separability": (B_VALUES, "b-value, two equal fibres"),
    "length_ratio": (RATIOS, "Ratio of the two volumes"),
}


def series(method: str) -> dict[str, np.ndarray]:
    """Each metric along its series of noise-free ODFs, whose first fibre lies along x."""

    def measured(b: float, shares: list[tuple[float, float]], measure: str) -> np.ndarray:
        simulation = SimulationSettings(b_value=b)
        signals = np.vstack([crossings(simulation, 90, each, np.eye(3)[None]) for each in shares])
        return analyse(signals, simulation, METHODS[method]).values(measure)

    return {
        "uncertainty": np.concatenate([measured(b, [(1, 0)], "uncertainty") for b in B_VALUES]),
        "separability": np.concatenate([measured(b, [(1, 1)], "separability") for b in B_VALUES]),
        "length_ratio": measured(3000, [(1, ratio) for ratio in RATIOS], "length_ratio"),
    }


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    curves = {method: series(method) for method in METHODS}
    values, reached = [], dict.fromkeys(METHODS, 0)
    for measure, row in PUBLISHED.items():
        for method, curve in curves.items():
            for number, level in enumerate(row, 1):
                nearest = float(curve[measure][np.abs(curve[measure] - level).argmin()])
                reached[method] += abs(nearest - level) <= _ROUNDING
                values.append(ReportedValue({"measure": measure, "method": method, "ODF": number}, nearest, level))

    def draw(figure: Any) -> None:
        for (measure, (steps, label)), axes in zip(_VARIED.items(), figure.subplots(1, 3), strict=True):
            axes.hlines(PUBLISHED[measure], steps[0], steps[-1], color="0.75", label="published levels")
            for (method, curve), color in zip(curves.items(), COLORS, strict=False):
                axes.plot(steps, curve[measure], ".-", color=color, label=method)
            axes.set(xlabel=label, ylabel=plot_title(measure))
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)

    counts = ", ".join(f"{method} {count}" for method, count in reached.items())
    return ExperimentResult(
        "The levels of each metric (Sun et al. 2016, Figure 9 and Table 1)",
        "The paper does not say how its ODFs were made, so this shows only whether its levels occur. Each value is the "
        "nearest in a noise-free series: one fibre, or two equal ones at 90°, at b = 500 to 5000; and for the length "
        "ratio, two at 90° and b = 3000 whose volumes have a ratio of 0.2 to 1.",
        values,
        ("ODF",),
        draw,
        [f"Of the {sum(map(len, PUBLISHED.values()))} published levels, the series reach: {counts}."],
    )
