"""Table 2 of Sun et al. 2016: the three metrics against crossing angle and noise."""

from __future__ import annotations

import itertools

import numpy as np

from odfviewer.measures.analysis.batch import Batch
from odfviewer.validation.report import ExperimentResult, ReportedValue, draw_curves
from odfviewer.validation.voxels import (
    ANGLES,
    METHODS,
    ONE_CELL,
    analyse,
    crossings,
    mean,
    random_rotations,
    seeded,
)

SNRS = (30, 20, 10)
# A row for each angle; across, AQBI, CSA and CSD at each SNR.
PUBLISHED = {
    "length_ratio": (
        (0.90, 0.90, 0.90, 0.90, 0.85, 0.90, 0.87, 0.80, 0.88),
        (0.90, 0.90, 0.90, 0.90, 0.83, 0.90, 0.84, 0.80, 0.85),
        (0, 0.86, 0.90, 0, 0.83, 0.90, 0, 0.80, 0.83),
        (0, 0.76, 0, 0, 0.61, 0, 0, 0.60, 0),
    ),
    "separability": (
        (0.5, 0.7, 0.9, 0.5, 0.6, 0.9, 0.4, 0.4, 0.8),
        (0.2, 0.6, 0.8, 0.2, 0.5, 0.8, 0.2, 0.4, 0.7),
        (0, 0.5, 0.6, 0, 0.5, 0.6, 0, 0.3, 0.6),
        (0, 0.3, 0, 0, 0.3, 0, 0, 0.2, 0),
    ),
    "uncertainty": (
        (0.26, 0.26, 0.26, 0.26, 0.28, 0.26, 0.28, 0.29, 0.26),
        (0.30, 0.26, 0.26, 0.30, 0.28, 0.26, 0.37, 0.34, 0.26),
        (0.70, 0.28, 0.26, 0.70, 0.28, 0.26, 0.70, 0.36, 0.28),
        (0.52, 0.35, 0.52, 0.52, 0.37, 0.48, 0.52, 0.37, 0.44),
    ),
}


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    batches: dict[tuple[int, int, str], Batch] = {}
    for angle, snr in itertools.product(ANGLES, SNRS):
        simulation = seeded(rng, b_value=5000, snr=snr)
        signals = crossings(simulation, angle, (1, 1), random_rotations(trials, rng))
        batches |= {(angle, snr, name): analyse(signals, simulation, method) for name, method in METHODS.items()}
    values = [
        ReportedValue(
            {"measure": measure, "angle": angle, "SNR": snr, "method": method},
            mean(batches[angle, snr, method], measure),
            published,
            ONE_CELL[measure],
        )
        for measure, rows in PUBLISHED.items()
        for angle, row in zip(ANGLES, rows, strict=True)
        for (snr, method), published in zip(itertools.product(SNRS, METHODS), row, strict=True)
    ]
    return ExperimentResult(
        "Crossing angle and noise (Sun et al. 2016, Table 2)",
        f"Two equal fibres, b = 5000, 81 directions, SNR in dB; the mean over {trials} random orientations.",
        values,
        ("SNR", "method"),
        lambda figure: draw_curves(figure, values, "angle", ["measure"], "SNR"),
    )
