"""Telling crossings from parallel fibres by PEAM and four anisotropies (Sun 2014, Figure 6.9 and Table 6.1)."""

from __future__ import annotations

from typing import Any

import numpy as np

from odfviewer.measures.analysis.classes import otsu
from odfviewer.simulate.signals import crossing_directions, simulate
from odfviewer.validation.report import COLORS, ExperimentResult, ReportedValue, plot_title
from odfviewer.validation.voxels import METHODS, analyse, random_rotations, seeded

SNRS = (16, 10, 5)
# measure: (the sign that makes a crossing score high, AUC at each SNR, accuracy at each SNR)
PUBLISHED = {
    "peam": (1, (0.98, 0.95, 0.72), (0.95, 0.91, 0.67)),
    "ga": (-1, (0.98, 0.93, 0.68), (0.93, 0.86, 0.65)),
    "gfa": (-1, (0.95, 0.92, 0.64), (0.89, 0.85, 0.61)),
    "fa": (-1, (0.91, 0.85, 0.65), (0.85, 0.80, 0.63)),
    "cl": (-1, (0.92, 0.83, 0.65), (0.85, 0.81, 0.62)),
}


def roc(scores: np.ndarray, positive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The false and the true positive rate at every threshold, from (0, 0) to (1, 1)."""
    _, rank = np.unique(-scores, return_inverse=True)
    false, true = (np.r_[0, np.cumsum(np.bincount(rank, which))] / which.sum() for which in (~positive, positive))
    return false, true


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    count = 5 * trials
    is_crossing = np.arange(2 * count) < count
    fractions = np.where(is_crossing[:, None], [0.5, 0.5], [1.0, 0])
    values, curves = [], {}
    for column, snr in enumerate(SNRS):
        simulation = seeded(rng, b_value=3000, snr=snr, snr_unit="ratio")
        pairs = np.array([crossing_directions(angle)[:2] for angle in rng.uniform(20, 90, 2 * count)])
        signals = simulate(simulation, pairs @ random_rotations(2 * count, rng), fractions)
        batch = analyse(signals, simulation, METHODS["AQBI"])
        for measure, (sign, areas, accuracies) in PUBLISHED.items():
            scores = sign * batch.values(measure)
            false, true = curves[snr, measure] = roc(scores, is_crossing)
            accuracy = np.mean((scores > otsu(scores)) == is_crossing)
            where = {"measure": measure, "SNR": snr}
            values.append(ReportedValue(where | {"score": "AUC"}, float(np.trapezoid(true, false)), areas[column]))
            values.append(ReportedValue(where | {"score": "accuracy"}, float(accuracy), accuracies[column]))
    values.sort(key=lambda value: value.where["score"])

    def draw(figure: Any) -> None:
        figure.set_size_inches(10, 3.9)
        grid = figure.subplots(1, len(SNRS), sharey=True)
        for snr, axes in zip(SNRS, grid, strict=True):
            for measure, color in zip(PUBLISHED, COLORS, strict=True):
                # GA rises with GFA, so the two curves are one.
                axes.plot(
                    *curves[snr, measure], "--" if measure == "gfa" else "-", color=color, label=plot_title(measure)
                )
            axes.set(title=f"S0/σ = {snr}", xlabel="False positive rate")
        grid[0].set_ylabel("True positive rate")
        grid[0].legend(loc="lower right")

    return ExperimentResult(
        "Crossing or parallel (Sun 2014, Figure 6.9 and Table 6.1)",
        f"{count} single fibres and {count} crossings of 20° to 90°, randomly oriented; AQBI, b = 3000, SNR as S0/σ. "
        "Accuracy is at Otsu's threshold.",
        values,
        ("score", "SNR"),
        draw,
    )
