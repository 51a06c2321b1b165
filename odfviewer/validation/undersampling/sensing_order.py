"""Figures 5.5 and 5.6 of Sun 2014: which SH order of compressed sensing finds a crossing from 16 or 18 directions."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.measures.analysis.batch import Batch
from odfviewer.reconstruct.acquisition.recovery import compressed_sensing
from odfviewer.reconstruct.acquisition.schemes import even_subset
from odfviewer.reconstruct.qball import SMOOTHING, aqbi
from odfviewer.simulate.signals import S0, SimulationSettings, crossing_directions, gradient_table
from odfviewer.validation.report import COLORS, ExperimentResult, ReportedValue, plot_title, select
from odfviewer.validation.undersampling.recovery import scores
from odfviewer.validation.voxels import ANALYSIS, crossings, random_rotations

ANGLES = (90, 70)
ORDERS = {"plain AQBI": None} | {f"order {order}": order for order in (4, 6, 8, 12)}
MEASURES = ("detection_rate", "earth_mover_error")
# name: (the scheme of the 81 directions, whether the subset is even)
SUBSETS = {
    "16, every fifth": ("icosahedral", False),
    "18 of icosahedral": ("icosahedral", True),
    "18 of electrostatic": ("electrostatic", True),
}


def _published(angle: int, subset: str, order: int | None) -> float | None:
    """1 where the thesis' text calls the crossing clear, and 0 where it says that it is not."""
    if order is None:
        return 0 if angle == 70 and subset != "18 of icosahedral" else None
    return 1 if order == 6 or (angle == 90 and subset == "16, every fifth") else None


def _odfs(directions: np.ndarray, attenuations: np.ndarray, order: int | None) -> Batch:
    if order is not None:
        recovery = compressed_sensing(directions, order)
        directions, attenuations = recovery.directions, recovery.recover(attenuations)
    return Batch(aqbi(directions, 8, SMOOTHING)(attenuations).astype(np.float32), ShBasis(8), ANALYSIS)


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    turns, values = random_rotations(trials, rng), []
    for angle, (subset, (scheme, even)) in itertools.product(ANGLES, SUBSETS.items()):
        simulation = SimulationSettings(b_value=3000, scheme=scheme)
        directions = gradient_table(simulation).directions[1:]
        kept = even_subset(directions, 18) if even else np.arange(4, len(directions), 5)
        attenuations = crossings(simulation, angle, (1, 1), turns)[:, 1 + kept] / S0
        fibres = crossing_directions(angle)[:2] @ turns
        for method, order in ORDERS.items():
            result = scores(_odfs(directions[kept], attenuations, order), fibres, np.full((trials, 2), 0.5))
            for measure in MEASURES:
                published = _published(angle, subset, order) if measure == "detection_rate" else None
                where = {"measure": measure, "angle": angle, "subset": subset, "method": method}
                values.append(ReportedValue(where, result[measure], published))
    values.sort(key=lambda value: value.where["measure"])

    def draw(figure: Any) -> None:
        figure.set_size_inches(9, 6)
        for measure, row in zip(MEASURES, figure.subplots(2, len(ANGLES), sharex=True, sharey="row"), strict=True):
            for angle, axes in zip(ANGLES, row, strict=True):
                for subset, color in zip(SUBSETS, COLORS, strict=False):
                    curve = [value.ours for value in select(values, measure=measure, angle=angle, subset=subset)]
                    axes.plot(list(ORDERS), curve, ".-", color=color, label=subset)
                axes.set_title(f"{angle}°", fontsize="medium")
            row[0].set_ylabel(plot_title(measure))
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)

    return ExperimentResult(
        "The order of compressed sensing (Sun 2014, Figures 5.5 and 5.6)",
        f"Two equal fibres in {trials} random orientations, b = 3000, no noise, from subsets of 81 directions. The "
        "thesis judges single ODFs by eye: 1 stands for a crossing that it calls clear, and 0 for one that is not. The "
        "detection rate is the share with two peaks, and the error is in degrees.",
        values,
        ("method",),
        draw,
    )
