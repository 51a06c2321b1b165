"""Whether time and memory grow faster than the data. The peer is our own figure on a tenth of it, times the growth."""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path

import nibabel as nib
import numpy as np

from benchmarks.harness import Result, benchmark_field
from benchmarks.subjects import Run, run_process, run_window, virtual_display
from odfviewer.core.sphere import unit


def _hcp_like_scan(workdir: Path, slices: int) -> Path:
    """145 x 174 x `slices` x 288 float32: 18 b0s and three shells of 90 directions, with two noisy fibres a voxel."""
    rng = np.random.default_rng(0)
    bvals, directions = np.repeat([0, 1000, 2000, 3000], [18, 90, 90, 90]), unit(rng.standard_normal((288, 3)))
    i, j = np.indices((145, 174))
    turn = 0.05 * i + 0.02 * j
    fibers = [np.dstack([np.cos(turn + lag), np.sin(turn + lag), 0 * i]) for lag in (0, 1.2)]
    signal = sum(500 * np.exp(-bvals * (3e-4 + 1.4e-3 * (fiber @ directions.T) ** 2)) for fiber in fibers)
    signal *= (np.hypot((i - 72) / 66, (j - 87) / 80) < 1)[..., None]
    one_slice = np.abs(signal + rng.normal(0, 25, signal.shape)).astype(np.float32)
    path = workdir / f"scan_{slices}.nii"
    volume = np.broadcast_to(one_slice[:, :, None], (145, 174, slices, 288))
    nib.save(nib.Nifti1Image(volume, np.diag([-1.25, 1.25, 1.25, 1])), path)
    np.savetxt(path.with_suffix(".bval"), bvals[None])
    np.savetxt(path.with_suffix(".bvec"), directions.T)
    return path


def _growth(work: str, measure: Callable[[Path], Run], small: Path, large: Path) -> list[Result]:
    little, much, factor = measure(small), measure(large), large.stat().st_size / small.stat().st_size
    peer = f"{factor:.3g} times that on a small one"
    return [
        Result(f"{work}: time", much.seconds, peer, factor * little.seconds, "s", 1),
        Result(f"{work}: private memory", much.private, peer, factor * little.private, "MB", 1),
    ]


def run(workdir: Path) -> list[Result]:
    def command(name: str, output: str) -> Callable[[Path], Run]:
        return lambda path: run_process(sys.executable, "-m", "odfviewer", name, path, "-o", workdir / output)

    def browse(path: Path) -> Run:
        return run_window("slices", path)

    fields = benchmark_field(workdir), benchmark_field(workdir, 200)
    scans = _hcp_like_scan(workdir, 15), _hcp_like_scan(workdir, 145)
    with virtual_display():
        memory = run_window("endurance", fields[0]).figures
        return [
            *_growth("Ten times the field, open and step 8 slices", browse, *fields),
            *_growth("Ten times the field, every map", command("maps", "maps"), *fields),
            *_growth("HCP-size scan, open and step 8 slices", browse, *scans),
            *_growth("HCP-size scan, CSD to a file", command("reconstruct", "fod.nii"), *scans),
            Result(
                "Private memory after 1,000 clicks and slice steps", memory["after"], "Before", memory["before"], "MB"
            ),
        ]
