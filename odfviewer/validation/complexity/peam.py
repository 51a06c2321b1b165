"""The PEAM values of single ODFs (Sun 2014, section 6.3.1)."""

from __future__ import annotations

from typing import Any

import numpy as np

from odfviewer.simulate.signals import SimulationSettings
from odfviewer.validation.report import ExperimentResult, ReportedValue, draw_pairs, select
from odfviewer.validation.voxels import ANALYSIS, METHODS, analyse, crossings, mean, random_rotations

# name: (crossing angle, volume shares, what differs from the usual simulation, the published value)
CASES: dict[str, tuple[float, tuple[int, ...], dict[str, Any], float]] = {
    "1 fibre": (0, (1,), {}, 0.02),
    "2 fibres, 30°": (30, (1, 1), {}, 0.37),
    "2 fibres, 50°": (50, (1, 1), {}, 1.82),
    "2 fibres, 70°": (70, (1, 1), {}, 14.95),
    "2 fibres, 90°": (90, (1, 1), {}, 16.57),
    "3 fibres, 90°": (90, (1, 1, 1), {}, 21.31),
    "2 fibres, 90°, 1:2": (90, (1, 2), {}, 2.92),
    "1 fibre, b = 500": (0, (1,), {"b_value": 500}, 0.10),
    "1 fibre, b = 1000": (0, (1,), {"b_value": 1000}, 0.007),
    "1 fibre, b = 5000": (0, (1,), {"b_value": 5000}, 0.05),
    "tensor 1.7, 1, 1": (0, (1,), {"eigenvalue2": 1, "eigenvalue3": 1}, 0.10),
    "tensor 1.7, 1, 0.9": (0, (1,), {"eigenvalue2": 1, "eigenvalue3": 0.9}, 0.17),
    "tensor 1.7, 1, 0.7": (0, (1,), {"eigenvalue2": 1, "eigenvalue3": 0.7}, 2.75),
    "tensor 1.7, 1, 0.5": (0, (1,), {"eigenvalue2": 1, "eigenvalue3": 0.5}, 5.33),
}


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    turns = random_rotations(trials, rng)
    poses = {
        "along x": (np.eye(3)[None], ANALYSIS),
        "any orientation": (turns, ANALYSIS),
        "any orientation, aligned sampling": (turns, ANALYSIS.replace(sampling="aligned")),
    }
    values = []
    for case, (angle, shares, changes, published) in CASES.items():
        simulation = SimulationSettings(**changes)
        for pose, (rotations, analysis) in poses.items():
            batch = analyse(crossings(simulation, angle, shares, rotations), simulation, METHODS["AQBI"], analysis)
            where = {"case": case, "orientation": pose}
            values.append(ReportedValue(where, mean(batch, "peam"), published if pose == "along x" else None))

    def draw(figure: Any) -> None:
        figure.set_size_inches(8, 5.5)
        axes = figure.subplots()
        draw_pairs(axes, select(values, orientation="along x"), "case")
        axes.set(xscale="log", xlabel="PEAM")
        axes.legend(loc="upper left")

    return ExperimentResult(
        "PEAM of single ODFs (Sun 2014, section 6.3.1)",
        "AQBI, b = 3000 unless stated, no noise. The first fibre lies along x, which is a point of the sphere; "
        f"the other columns are means over {trials} random orientations.",
        values,
        ("orientation",),
        draw,
    )
