"""Table 3.3 of Sun 2014: separability and uncertainty against b-value and number of directions, without noise."""

from __future__ import annotations

import itertools

import numpy as np

from odfviewer.measures.analysis.batch import Batch
from odfviewer.simulate.signals import SimulationSettings
from odfviewer.validation.report import ExperimentResult, ReportedValue, draw_curves
from odfviewer.validation.voxels import ANGLES, METHODS, ONE_CELL, analyse, crossings, mean, random_rotations

B_VALUES = (5000, 3000, 1000)
# A row for each angle; across, AQBI, CSA and CSD at each b-value. A crossing that is not resolved counts as 0.
PUBLISHED = {
    ("separability", 81): (
        (0.5, 0.7, 1, 0.3, 0.7, 1, 0.1, 0.4, 0.5),
        (0.2, 0.6, 1, 0.1, 0.5, 1, 0, 0.1, 0.3),
        (0, 0.6, 0.6, 0, 0.3, 0.6, 0, 0, 0.1),
        (0, 0.2, 0, 0, 0, 0, 0, 0, 0),
    ),
    ("separability", 321): (
        (0.6, 0.7, 1, 0.4, 0.7, 1, 0.1, 0.4, 0.5),
        (0.3, 0.6, 1, 0.2, 0.5, 1, 0, 0.1, 0.3),
        (0.1, 0.6, 0.6, 0, 0.3, 0.6, 0, 0, 0.1),
        (0, 0.2, 0, 0, 0, 0, 0, 0, 0),
    ),
    ("uncertainty", 81): (
        (0.26, 0.26, 0.26, 0.26, 0.26, 0.26, 0.44, 0.26, 0.26),
        (0.35, 0.26, 0.26, 0.44, 0.26, 0.26, 1.22, 0.35, 0.26),
        (0.87, 0.26, 0.26, 0.87, 0.26, 0.26, 0.70, 0.70, 0.44),
        (0.87, 0.26, 0.52, 0.70, 0.52, 0.52, 0.70, 0.70, 0.52),
    ),
    ("uncertainty", 321): (
        (0.26, 0.26, 0.26, 0.26, 0.26, 0.26, 0.44, 0.26, 0.26),
        (0.26, 0.26, 0.35, 0.44, 0.26, 0.35, 1.05, 0.35, 0.35),
        (0.44, 0.26, 0.35, 0.35, 0.26, 0.35, 0.70, 0.70, 0.61),
        (0.52, 0.17, 0.52, 0.52, 0.70, 0.52, 0.70, 0.52, 0.70),
    ),
}


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    turns = random_rotations(trials, rng)
    batches: dict[tuple[int, int, int, str], Batch] = {}
    for count, b in itertools.product((81, 321), B_VALUES):
        simulation = SimulationSettings(b_value=b, direction_count=count)
        for angle in ANGLES:
            signals = crossings(simulation, angle, (1, 1), turns)
            batches |= {(count, angle, b, name): analyse(signals, simulation, each) for name, each in METHODS.items()}
    values = [
        ReportedValue(
            {"measure": measure, "directions": count, "angle": angle, "b": b, "method": method},
            mean(batches[count, angle, b, method], measure),
            published,
            ONE_CELL[measure],
        )
        for (measure, count), rows in PUBLISHED.items()
        for angle, row in zip(ANGLES, rows, strict=True)
        for (b, method), published in zip(itertools.product(B_VALUES, METHODS), row, strict=True)
    ]
    return ExperimentResult(
        "b-value and number of directions (Sun 2014, Table 3.3)",
        f"Two equal fibres, no noise; the mean over {trials} random orientations.",
        values,
        ("b", "method"),
        lambda figure: draw_curves(figure, values, "angle", ["measure", "directions"], "b"),
    )
