"""Figure 10 of Sun et al. 2016 and Table 3.2 of Sun 2014: whether a small error means a clear crossing."""

from __future__ import annotations

from typing import Any

import numpy as np

from odfviewer.measures.analysis.similarity import compare
from odfviewer.validation.report import COLORS, ExperimentResult, ReportedValue, plot_title
from odfviewer.validation.voxels import METHODS, ONE_CELL, analyse, crossings, random_rotations, seeded

# name: (the similarity, its factor)
ERRORS = {"MSE × 10⁷": ("mse", 1e7), "sKL": ("skl", 1), "RMSE × 10⁴": ("rmse", 1e4), "NMSE": ("nmse", 1)}
# The thesis' ten voxels, with 0 where no peaks are separable. Figure 10 has the MSE of voxels 9, 7 and 6.
PUBLISHED = {
    "MSE × 10⁷": (2.0, 3.2, 4.8, 6.9, 1.8, 4.1, 3.5, 7.5, 3.4, 2.0),
    "sKL": (0.07, 0.07, 0.26, 0.27, 0.06, 0.16, 0.1, 0.28, 0.11, 0.07),
    "RMSE × 10⁴": (4.6, 5.7, 6.9, 8.3, 4.2, 6.4, 5.9, 8.7, 5.8, 4.6),
    "NMSE": (0.2, 0.17, 0.16, 0.07, 0.02, 0.04, 0.037, 0.05, 0.034, 0.2),
    "length_ratio": (0.8, 0, 0.8, 0.9, 0.9, 0.8, 0.8, 0, 0, 0.8),
    "separability": (0.2, 0, 0.4, 0.5, 0.5, 0.3, 0.1, 0, 0, 0.2),
    "uncertainty": (1.1, 1.57, 0.69, 0.69, 0.52, 0.87, 1.22, 0.87, 1.57, 1.1),
}


def concordance(errors: np.ndarray, separabilities: np.ndarray) -> float:
    """Of the pairs of voxels that differ in separability, the share whose clearer one has the smaller error.

    Equal errors count half, so 0.5 is chance. It is also the result if there is no such pair.
    """
    signs = [
        np.sign(errors[separabilities < level] - errors[separabilities == level, None]).ravel()
        for level in np.unique(separabilities)
    ]
    pairs = np.concatenate(signs)
    return float(1 + pairs.mean()) / 2 if len(pairs) else 0.5


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    count = 10 * min(trials, 200)  # the pairs grow with its square
    simulation, turns = seeded(rng, b_value=3000, snr=3), random_rotations(count, rng)
    noisy, truth = (
        analyse(crossings(each, 90, (1, 1), turns), each, METHODS["AQBI"])
        for each in (simulation, simulation.noise_free())
    )
    ours = {name: factor * compare(measure, noisy, truth) for name, (measure, factor) in ERRORS.items()}
    ours |= {measure: noisy.values(measure) for measure in ONE_CELL}
    theirs = {name: np.array(row) for name, row in PUBLISHED.items()}

    def summary(table: dict[str, np.ndarray], name: str) -> dict[str, float]:
        tens = table[name].reshape(-1, 10)
        result = {"least": tens.min(axis=1).mean(), "median": np.median(tens), "greatest": tens.max(axis=1).mean()}
        if name in ERRORS:
            result["concordance"] = concordance(table[name], table["separability"])
        return result

    values = [
        ReportedValue(
            {"measure": name, "statistic": statistic}, float(value), round(summary(theirs, name)[statistic], 3)
        )
        for name in PUBLISHED
        for statistic, value in summary(ours, name).items()
    ]

    def draw(figure: Any) -> None:
        figure.set_size_inches(11, 3.6)
        for name, axes in zip(ERRORS, figure.subplots(1, len(ERRORS)), strict=True):
            axes.plot(ours["separability"], ours[name], ".", color=COLORS[0], alpha=0.3, label="odfviewer")
            axes.plot(theirs["separability"], theirs[name], "o", color="black", mfc="none", ms=8, label="published")
            axes.set(xlabel=plot_title("separability"), ylabel=name)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)

    return ExperimentResult(
        "Noisy copies of one crossing (Sun et al. 2016, Figure 10; Sun 2014, Table 3.2)",
        f"{count} randomly oriented crossings of 90° at 3 dB, against their noise-free ODFs; AQBI, b = 3000. The "
        "thesis' ten draws cannot be repeated, so the least and the greatest are means over sets of ten. Concordance "
        "is the share of pairs in which the more separable ODF has the smaller error; 0.5 is chance.",
        values,
        ("statistic",),
        draw,
        [f"{noisy.resolved.mean():.0%} of the crossings are resolved ({np.mean(theirs['separability'] > 0):.0%})."],
    )
