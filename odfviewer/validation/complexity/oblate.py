"""Figure 6.6 of Sun 2014: the PEAM of an oblate ODF against the b-value."""

from __future__ import annotations

import numpy as np

from odfviewer.simulate.signals import SimulationSettings
from odfviewer.validation.report import ExperimentResult, ReportedValue, draw_curves
from odfviewer.validation.voxels import METHODS, analyse, crossings, mean, random_rotations

PUBLISHED = {500: 22.89, 1000: 24.48, 3000: 30.49, 5000: 32.35}


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    poses = {"axial plane": np.eye(3)[None], "any orientation": random_rotations(trials, rng)}
    values = []
    for pose, turns in poses.items():
        for b, published in PUBLISHED.items():
            simulation = SimulationSettings(b_value=b, eigenvalue2=1.7)
            batch = analyse(crossings(simulation, 0, (1,), turns), simulation, METHODS["AQBI"])
            where = {"measure": "peam", "method": "AQBI", "orientation": pose, "b": b}
            values.append(ReportedValue(where, mean(batch, "peam"), published))
    return ExperimentResult(
        "PEAM of an oblate ODF (Sun 2014, Figure 6.6)",
        "The thesis does not give the tensor. Ours has the eigenvalues 1.7, 1.7 and 0.3 µm²/ms, which are those of its "
        f"fibre with the largest repeated. There is no noise; any orientation is the mean over {trials}.",
        values,
        ("b",),
        lambda figure: draw_curves(figure, values, "b", ["measure"], "orientation"),
    )
