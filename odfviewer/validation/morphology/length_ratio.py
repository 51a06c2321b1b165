"""Table 3.4 of Sun 2014: the length ratio of unequal fibres."""

from __future__ import annotations

import itertools

import numpy as np

from odfviewer.simulate.signals import SimulationSettings
from odfviewer.validation.report import ExperimentResult, ReportedValue, draw_curves
from odfviewer.validation.voxels import ANGLES, METHODS, ONE_CELL, analyse, crossings, mean, random_rotations

RATIOS = (0.7, 0.4)
# Both ratios at each angle. A crossing that is not resolved counts as 0.
PUBLISHED = {
    "AQBI": (0.6, 0.4, 0.6, 0, 0, 0, 0, 0),
    "CSA": (0.8, 0.7, 0.8, 0.6, 0.8, 0.6, 0.7, 0.6),
    "CSD": (0.6, 0.4, 0.6, 0.3, 0.5, 0.3, 0, 0),
}


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    simulation, turns = SimulationSettings(b_value=5000), random_rotations(trials, rng)
    values = [
        ReportedValue(
            {"measure": "length_ratio", "method": method, "angle": angle, "ratio": ratio},
            mean(analyse(crossings(simulation, angle, (1, ratio), turns), simulation, METHODS[method]), "length_ratio"),
            published,
            ONE_CELL["length_ratio"],
        )
        for method, row in PUBLISHED.items()
        for (angle, ratio), published in zip(itertools.product(ANGLES, RATIOS), row, strict=True)
    ]
    return ExperimentResult(
        "Unequal fibres (Sun 2014, Table 3.4)",
        "The true length ratio is read as the ratio of the volume fractions. b = 5000, 81 directions, no noise; "
        f"the mean over {trials} random orientations.",
        values,
        ("angle", "ratio"),
        lambda figure: draw_curves(figure, values, "angle", ["measure"], "ratio"),
    )
