"""CSD, multi-tissue CSD and the tensor fit, against MRtrix3 and DIPY."""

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
from odfviewer.core.gradients import GradientTable
from odfviewer.core.parallel import WORKERS, no_progress, single_threaded_blas
from odfviewer.core.sphere import unit
from odfviewer.datasets.dwi.quality import quality_of
from odfviewer.datasets.opening import open_dataset
from odfviewer.io.settings import InputSettings
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.tensor import eigenvalue_fit
from odfviewer.simulate.signals import SimulationSettings, gradient_table, simulate, true_response

SHAPE = (50, 60, 50)
SIMULATION = SimulationSettings(b_value=3000, direction_count=81, snr=30, snr_unit="ratio")


def run(workdir: Path) -> list[Result]:
    signals, workdir = _scan(), workdir / "reconstruction"
    workdir.mkdir(exist_ok=True)
    results = _against_dipy(signals.reshape(-1, signals.shape[-1]))
    results.append(quality_against_csd(workdir, signals))
    if shutil.which("dwi2fod"):
        results[:0] = [_csd_against_mrtrix(workdir, signals), msmt_against_mrtrix(workdir)]
    else:
        print("dwi2fod is not installed, so CSD is not compared with MRtrix3.", file=sys.stderr)
    return results


def _scan() -> np.ndarray:
    """150,000 noisy voxels."""
    return simulate(SIMULATION, *_fibers(np.random.default_rng(0), SHAPE))


def _fibers(rng: np.random.Generator, shape: tuple[int, int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The directions and fractions of one, two or three randomly oriented fibres in each voxel."""
    fractions = rng.uniform(0.3, 1, (*shape, 3)) * (np.arange(3) < rng.integers(1, 4, (*shape, 1)))
    return unit(rng.standard_normal((*shape, 3, 3))), fractions / fractions.sum(axis=-1, keepdims=True)


def quality_against_csd(workdir: Path, signals: np.ndarray) -> Result:
    """Both start from a scan that was just opened, so that neither finds its result kept."""
    _save_scan(workdir, signals, gradient_table(SIMULATION))

    def timed(work) -> float:
        settings = InputSettings(grad=str(workdir / "grad.b"), method="csd")
        return best_time(lambda: work(open_dataset(str(workdir / "dwi.nii"), settings)), repeats=2)

    ours, csd = timed(quality_of), timed(lambda dataset: dataset.complete(no_progress))
    return Result("Opening and checking a scan of 150,000 voxels, 81 directions", ours, "Our CSD", csd, "s", 1)


def _csd_against_mrtrix(workdir: Path, signals: np.ndarray) -> Result:
    _save_scan(workdir, signals, gradient_table(SIMULATION))
    np.savetxt(workdir / "wm.txt", true_response(SIMULATION)[:, :5])
    work = "CSD of 150,000 voxels, order 8, 81 directions, MRtrix3's constraint, whole process"
    return _race(workdir, work, "--constraint mrtrix3", "csd dwi.nii wm.txt theirs.nii -lmax 8", target=2)


def msmt_against_mrtrix(workdir: Path, shape: tuple[int, int, int] = (50, 50, 40)) -> Result:
    """Fibres mixed at random with grey matter and water: 6 b0s, and 30, 45 and 60 directions at b = 1000 to 3000."""
    rng = np.random.default_rng(1)
    shells = [
        SimulationSettings(b_value=1000 * n, direction_count=15 * n + 15, scheme="electrostatic") for n in (1, 2, 3)
    ]
    tables = [gradient_table(shell) for shell in shells]
    bvals = np.concatenate([np.zeros(6), *(table.bvals[1:] for table in tables)])
    directions = np.vstack([np.zeros((6, 3)), *(table.directions[1:] for table in tables)])
    fibers, fractions = _fibers(rng, shape)
    clean = [simulate(shell.replace(snr=None), fibers, fractions) for shell in shells]
    white = np.concatenate([np.repeat(clean[0][..., :1], 6, axis=-1), *(each[..., 1:] for each in clean)], axis=-1)
    s0, levels, shares = float(white[..., 0].mean()), np.unique(bvals), rng.dirichlet([1, 0.5, 0.3], shape)
    signals = shares[..., :1] * white
    for column, (name, diffusivity) in enumerate((("gm", 0.8e-3), ("csf", 3e-3)), 1):
        signals += shares[..., [column]] * s0 * np.exp(-bvals * diffusivity)
        np.savetxt(workdir / f"{name}.txt", np.sqrt(4 * np.pi) * s0 * np.exp(-levels * diffusivity))
    rows = [np.sqrt(4 * np.pi) * s0 * np.eye(5)[0], *(true_response(shell)[0, :5] for shell in shells)]
    np.savetxt(workdir / "wm.txt", rows)
    noisy = np.hypot(rng.normal(signals, s0 / 30), rng.normal(0, s0 / 30, signals.shape))
    _save_scan(workdir, noisy.astype(np.float32), GradientTable(bvals, directions))
    return _race(
        workdir,
        f"Multi-tissue CSD of {np.prod(shape):,} voxels, order 8, three shells, whole process",
        "--method msmt --response-gm gm.txt --response-csf csf.txt",
        "msmt_csd dwi.nii wm.txt theirs.nii gm.txt gm.nii csf.txt csf.nii -lmax 8,0,0",
        target=10,
    )


def _save_scan(workdir: Path, signals: np.ndarray, gradients: GradientTable) -> None:
    nib.save(nib.Nifti1Image(signals, np.diag([2.0, 2, 2, 1])), workdir / "dwi.nii")
    np.savetxt(workdir / "grad.b", np.column_stack([gradients.directions, gradients.bvals]))


def _race(workdir: Path, work: str, our_flags: str, their_words: str, target: float) -> Result:
    """Time both programs on dwi.nii, and check that they solved the same problem."""
    ours = f"-m odfviewer reconstruct dwi.nii --grad grad.b --response wm.txt --lmax 8 {our_flags} -o ours.nii"
    theirs = f"dwi2fod {their_words} -grad grad.b -force -quiet -nthreads {WORKERS}"
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[1])}

    def call(*words: str) -> None:
        subprocess.run(words, cwd=workdir, env=environment, check=True, capture_output=True)

    our_time = best_time(lambda: call(sys.executable, *ours.split()), repeats=2)
    start = time.perf_counter()  # once: it has nothing to warm up, and it is slow
    call(*theirs.split())
    their_time = time.perf_counter() - start
    our_fods, their_fods = (nib.load(workdir / name).get_fdata() for name in ("ours.nii", "theirs.nii"))
    white = their_fods[..., 0] * np.sqrt(4 * np.pi) > 0.5
    acc = np.sum(unit(our_fods[white, 1:]) * unit(their_fods[white, 1:]), axis=1)
    assert acc.all(), "the mask left voxels out"
    assert np.median(acc) > 0.99, f"the FODs differ: their median ACC is {np.median(acc):.3f}"
    return Result(work, our_time, f"dwi2fod {their_words.split()[0]}, {WORKERS} threads", their_time, "s", target)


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
