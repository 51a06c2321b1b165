"""The voxels that the experiments share: simulated, reconstructed and measured by the program's own code."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.noise.evidence import symmetry_test
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.tensor import eigenvalue_fit
from odfviewer.simulate.signals import (
    SimulationSettings,
    crossing_directions,
    gradient_table,
    simulate,
    true_response,
)

ANALYSIS = AnalysisSettings(na=9, nc=10, sphere="642")
# The papers state no regularisation. On simulated data CSA goes without; docs/validation.md says why.
METHODS = {
    "AQBI": ReconstructionSettings(method="aqbi", lmax=8, regularization=0.006),
    "CSA": ReconstructionSettings(method="csa", lmax=8, regularization=0),
    "CSD": ReconstructionSettings(method="csd", lmax=8),
}
ANGLES = (90, 70, 50, 30)
# One cell of the ADMAT, and a little for the rounding of the published values.
ONE_CELL = {"length_ratio": 0.105, "separability": 0.105, "uncertainty": 0.18}


def random_rotations(count: int, rng: np.random.Generator) -> np.ndarray:
    """(count, 3, 3), uniform over the orthogonal matrices; a mirrored crossing is as good as a turned one."""
    q, r = np.linalg.qr(rng.standard_normal((count, 3, 3)))
    return q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None]


def seeded(rng: np.random.Generator, **settings: Any) -> SimulationSettings:
    return SimulationSettings(seed=int(rng.integers(1_000_000)), **settings)


def crossings(simulation: SimulationSettings, angle: float, shares: Sequence[float], turns: np.ndarray) -> np.ndarray:
    """Signals (M, V) of a fibre for each of the `shares`, `angle` degrees apart and turned by `turns` (M, 3, 3)."""
    directions = crossing_directions(angle)[: len(shares)] @ turns
    return simulate(simulation, directions, np.tile(np.divide(shares, sum(shares)), (len(turns), 1)))


def analyse(
    signals: np.ndarray,
    simulation: SimulationSettings,
    method: ReconstructionSettings,
    analysis: AnalysisSettings = ANALYSIS,
) -> Batch:
    """Reconstruct simulated `signals` (M, V). CSD is given the simulated fibre's own response."""
    gradients = gradient_table(simulation)
    reconstruction = prepare(gradients, method, lambda: signals, true_response(simulation))
    odfs = reconstruction.fit(signals)
    test = symmetry_test(gradients)
    evidence = None if test is None else lambda: test.evidence(signals)
    return Batch(odfs, reconstruction.basis, analysis, lambda: eigenvalue_fit(gradients)(signals), evidence)


def mean(batch: Batch, measure: str) -> float:
    return float(batch.values(measure).mean())
