"""CSD and the tensor fit, against MRtrix3 and DIPY."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nibabel as nib
import numpy as np

from benchmarks.harness import Result, best_time
from odfviewer.core.parallel import WORKERS, single_threaded_blas
from odfviewer.core.sphere import unit
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.tensor import eigenvalue_fit
from odfviewer.simulate.signals import SimulationSettings, gradient_table, simulate, true_response

SHAPE = (50, 60, 50)
SIMULATION = SimulationSettings(b_value=3000, direction_count=81, snr=30, snr_unit="ratio")


def run(workdir: Path) -> list[Result]:
    signals = _scan()
    results = _against_dipy(signals.reshape(-1, signals.shape[-1]))
    if shutil.which("dwi2fod"):
        results.insert(0, _against_mrtrix(workdir, signals))
    else:
        print("dwi2fod is not installed, so CSD is not compared with MRtrix3.", file=sys.stderr)
    return results


def _scan() -> np.ndarray:
    """150,000 noisy voxels with one, two or three randomly oriented fibres."""
    rng = np.random.default_rng(0)
    fractions = rng.uniform(0.3, 1, (*SHAPE, 3)) * (np.arange(3) < rng.integers(1, 4, (*SHAPE, 1)))
    fractions /= fractions.sum(axis=-1, keepdims=True)
    return simulate(SIMULATION, unit(rng.standard_normal((*SHAPE, 3, 3))), fractions)


def _against_mrtrix(workdir: Path, signals: np.ndarray) -> Result:
    gradients = gradient_table(SIMULATION)
    nib.save(nib.Nifti1Image(signals, np.diag([2.0, 2, 2, 1])), workdir / "csd_dwi.nii")
    np.savetxt(workdir / "csd_grad.b", np.column_stack([gradients.directions, gradients.bvals]))
    np.savetxt(workdir / "csd_response.txt", true_response(SIMULATION)[:, :5])
    ours = "-m odfviewer reconstruct csd_dwi.nii --grad csd_grad.b --response csd_response.txt --lmax 8 -o csd_ours.nii"
    theirs = "dwi2fod csd csd_dwi.nii csd_response.txt csd_theirs.nii -grad csd_grad.b -lmax 8 -force -quiet -nthreads"
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[1])}

    def call(*words: str) -> None:
        subprocess.run(words, cwd=workdir, env=environment, check=True, capture_output=True)

    our_time = best_time(lambda: call(sys.executable, *ours.split()), repeats=3)
    assert np.asarray(nib.load(workdir / "csd_ours.nii").dataobj[..., 0]).all(), "the mask left voxels out"
    start = time.perf_counter()  # once: it has nothing to warm up, and it is slow
    call(*theirs.split(), str(WORKERS))
    work = "CSD of 150,000 voxels, order 8, 81 directions, whole process"
    return Result(work, our_time, f"dwi2fod csd, {WORKERS} threads", time.perf_counter() - start, "s", target=2)


def _against_dipy(signals: np.ndarray) -> list[Result]:
    from dipy.core.gradients import gradient_table as dipy_table
    from dipy.reconst.csdeconv import AxSymShResponse, ConstrainedSphericalDeconvModel
    from dipy.reconst.dti import TensorModel

    gradients, response = gradient_table(SIMULATION), true_response(SIMULATION)[:, :5]
    table = dipy_table(gradients.bvals, bvecs=gradients.directions)
    pairs = {
        "CSD": (
            prepare(gradients, ReconstructionSettings(), lambda: signals, response).fit,
            ConstrainedSphericalDeconvModel(table, AxSymShResponse(1, response[0])).fit,
        ),
        "Tensor fit for FA and MD": (eigenvalue_fit(gradients), TensorModel(table).fit),
    }

    def per_voxel(fit, count: int) -> float:
        with single_threaded_blas():
            return 1e6 * best_time(lambda: fit(signals[:count]), repeats=3) / count

    return [
        Result(f"{work}, one voxel on one core", per_voxel(ours, 16_000), "DIPY", per_voxel(theirs, 1000), "µs")
        for work, (ours, theirs) in pairs.items()
    ]
