"""How often the test against noise supports a crossing where there is none, and where there is one."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from odfviewer.simulate.signals import FREE_WATER, S0, SimulationSettings, gradient_table, with_noise
from odfviewer.validation.report import COLORS, ExperimentResult, ReportedValue, select
from odfviewer.validation.voxels import ANALYSIS, METHODS, analyse, crossings, random_rotations, seeded

DIRECTIONS, B_VALUES, SNRS = (30, 60, 90), (1000, 2000, 3000), (10, 20, 100)
NO_CROSSING = ("water", "grey", "one fibre", "one in grey")
CROSSINGS = {f"{angle}°": angle for angle in (45, 60, 75, 90)}

_GREY = 0.8e-3  # mm²/s


def scan(rng: np.random.Generator, directions: int, b: float, snr: float) -> SimulationSettings:
    """One shell of evenly spread directions, with `snr` as S0/σ."""
    return seeded(rng, direction_count=directions, scheme="electrostatic", b_value=b, snr=snr, snr_unit="ratio")


def signals_of(voxel: str, simulation: SimulationSettings, turns: np.ndarray) -> np.ndarray:
    """Noisy signals (M, V) of one of NO_CROSSING or CROSSINGS, turned by `turns` (M, 3, 3)."""
    if voxel in CROSSINGS:
        return crossings(simulation, CROSSINGS[voxel], (1, 1), turns)
    fibre = crossings(simulation.noise_free(), 0, (1,), turns)
    isotropic = S0 * np.exp(-gradient_table(simulation).bvals * (FREE_WATER if voxel == "water" else _GREY))
    share = {"one fibre": 1.0, "one in grey": 0.5}.get(voxel, 0.0)
    return with_noise((share * fibre + (1 - share) * isotropic).astype(np.float32), simulation)


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    count, values = 20 * trials, []
    for directions, b, snr, voxel in itertools.product(DIRECTIONS, B_VALUES, SNRS, (*NO_CROSSING, *CROSSINGS)):
        simulation = scan(rng, directions, b, snr)
        batch = analyse(signals_of(voxel, simulation, random_rotations(count, rng)), simulation, METHODS["CSD"])
        where = {"directions": directions, "b": b, "SNR": snr, "voxel": voxel}
        values.append(ReportedValue(where, 100 * float(batch.supported.mean())))

    def draw(figure: Any) -> None:
        false, true = figure.subplots(1, 2)
        for place, voxel in enumerate(NO_CROSSING):
            shares = [value.ours for value in select(values, voxel=voxel)]
            false.plot(place + np.linspace(-0.25, 0.25, len(shares)), shares, ".", color=COLORS[0])
        false.axhline(100 * ANALYSIS.alpha, color="black", linestyle="--", label="significance level")
        false.set_xticks(range(len(NO_CROSSING)), NO_CROSSING)
        false.set(title="No crossing: a dot for each scan", ylabel="Supported (%)")
        for snr, color in zip(SNRS, COLORS, strict=False):
            shares = [select(values, directions=60, b=2000, SNR=snr, voxel=voxel)[0].ours for voxel in CROSSINGS]
            true.plot(list(CROSSINGS.values()), shares, ".-", color=color, label=f"S0/σ = {snr}")
        true.set(title="Two equal fibres: 60 directions, b = 2000", xlabel="Crossing angle (°)", ylim=(0, 103))
        for axes in (false, true):
            axes.legend()

    worst = max(value.ours for value in values if value.where["voxel"] in NO_CROSSING)
    return ExperimentResult(
        "The test against noise (not in the papers)",
        f"The percentage of {count} randomly oriented voxels that are supported at α = {ANALYSIS.alpha}; CSD, SNR as "
        "S0/σ. The first four kinds of voxel have no crossing, and the others have two equal fibres.",
        values,
        ("voxel",),
        draw,
        [f"Where there is no crossing, at most {worst:.1f}% of the voxels are supported."],
    )
