"""`evaluate`, against a plain DIPY loop that reconstructs and scores the same trials."""

from __future__ import annotations

import itertools
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from dipy.core.gradients import gradient_table
from dipy.data import default_sphere
from dipy.direction import peak_directions
from dipy.reconst.csdeconv import ConstrainedSphericalDeconvModel
from dipy.reconst.shm import CsaOdfModel, QballModel

from benchmarks.harness import Result, best_time
from odfviewer.measures.lobes.scoring import score_peaks
from odfviewer.simulate.signals import S0
from odfviewer.workflows.evaluation.recipe import Recipe
from odfviewer.workflows.evaluation.run import evaluate


def dipy_success(recipe: Recipe) -> dict[tuple[str, float, float], float]:
    """The share of trials that succeed, by method, angle and SNR. The simulator and the scoring are ours."""
    table, shares = gradient_table(recipe.table.bvals, bvecs=recipe.table.directions), {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # DIPY warns of its own legacy basis
        models = {
            "csd": ConstrainedSphericalDeconvModel(table, (np.array([1.7e-3, 0.3e-3, 0.3e-3]), S0), sh_order_max=8),
            "csa": CsaOdfModel(table, 8),
            "aqbi": QballModel(table, 8),
        }
        for angle, snr in itertools.product(recipe.angles, recipe.snrs):
            scan = recipe.trials_at(angle, snr)
            for method in recipe.methods:
                found = np.zeros((recipe.trials, 16, 3))
                for peaks, signal in zip(found, scan.signals[scan.mask], strict=True):
                    odf = models[method].fit(signal).odf(default_sphere)
                    own = peak_directions(odf, default_sphere, relative_peak_threshold=0.2, min_separation_angle=20)[0]
                    peaks[: len(own)] = own[:16]
                shares[method, angle, snr] = float(score_peaks(scan.directions[scan.mask], found)["success"].mean())
    return shares


def _processor_time(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def run(_workdir: Path) -> list[Result]:
    recipe = Recipe()
    count = len(recipe.angles) * len(recipe.snrs) * recipe.trials
    ours, start = best_time(lambda: evaluate(recipe), 2), time.perf_counter()
    peer_processor = _processor_time(lambda: dipy_success(recipe))
    peer, work = time.perf_counter() - start, f"Scoring CSD, CSA and AQBI on {count} trials"
    return [
        Result(work, ours, "A DIPY loop", peer, "s", 10),
        Result(
            "The same, in processor time", _processor_time(lambda: evaluate(recipe)), "A DIPY loop", peer_processor, "s"
        ),
    ]
