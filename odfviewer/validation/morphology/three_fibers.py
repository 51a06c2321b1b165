"""The totals over pairs for three fibres at right angles (Sun et al. 2016; the b-value is from Sun 2014)."""

from __future__ import annotations

from typing import Any

import numpy as np

from odfviewer.validation.report import ExperimentResult, ReportedValue, draw_pairs, select
from odfviewer.validation.voxels import METHODS, analyse, crossings, mean, random_rotations, seeded

MEASURES = ("length_ratio_total", "separability_total", "uncertainty_total")
PUBLISHED = {"no noise": (None, (1.9, 1.7, 1.04)), "SNR 10": (10, (1.52, 0.6, 1.7))}


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    values = []
    for noise, (snr, row) in PUBLISHED.items():
        simulation = seeded(rng, b_value=3000, snr=snr)
        batch = analyse(
            crossings(simulation, 90, (1, 1, 1), random_rotations(trials, rng)), simulation, METHODS["AQBI"]
        )
        values += [
            ReportedValue({"measure": measure, "noise": noise}, mean(batch, measure), published)
            for measure, published in zip(MEASURES, row, strict=True)
        ]

    def draw(figure: Any) -> None:
        figure.set_size_inches(8, 2.8)
        for noise, axes in zip(PUBLISHED, figure.subplots(1, 2, sharex=True, sharey=True), strict=True):
            draw_pairs(axes, select(values, noise=noise), "measure")
            axes.set_title(noise, fontsize="medium")
            axes.set_xlim(0, 3)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)

    return ExperimentResult(
        "Three fibres (Sun et al. 2016)",
        f"Three equal fibres at 90°, AQBI, b = 3000, SNR in dB; the mean over {trials} random orientations.",
        values,
        ("noise",),
        draw,
    )
