"""Structure-tensor ODFs against the package `structure-tensor`, and their memory as the volume grows."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.harness import Result, best_time
from odfviewer.io.images import write_image
from odfviewer.reconstruct.structure.tensor import Scales, block_odfs, directions
from odfviewer.simulate.cylinders import AFFINE, SIDE, USUAL_RADIUS, VOXEL_SIZE, crossing_cylinders

SIGMA = 7.5  # µm, or 6.25 voxels

# A child's peak starts from its parent's size, so the command is started by a small process and not by this one.
_PEAK_OF_CHILD = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run(workdir: Path) -> list[Result]:
    try:
        from structure_tensor import eig_special_3d, structure_tensor_3d
    except ImportError:
        sys.exit("This benchmark needs its peer: pip install structure-tensor")

    values = crossing_cylinders(45, USUAL_RADIUS, np.random.default_rng(0)).values
    as_float, scales, voxels = values.T.astype(np.float32), Scales(AFFINE, SIGMA, SIGMA), SIGMA / VOXEL_SIZE
    works = (
        lambda: block_odfs(directions(values, scales), values.shape, values.shape, 20),
        lambda: eig_special_3d(structure_tensor_3d(as_float, voxels, voxels)),
    )
    # In turns, so that a slow spell of the machine meets both.
    ours, peer = np.min([[best_time(work, 1) for work in works] for _ in range(5)], axis=0).tolist()
    small, large = (peak_megabytes(workdir, np.tile(values.T, (layers, 4, 4)).T) for layers in (2, 20))
    return [
        Result(
            f"Tensor, eigenvectors and ODF of order 20, {SIDE}³ voxels, one core",
            ours,
            "`structure-tensor`, float32, with no ODF",
            peer,
            "s",
            3,
        ),
        Result("Peak memory of `structure`, 625 megavoxels", large, "The same on a tenth of the volume", small, "MB"),
    ]


def peak_megabytes(workdir: Path, values: np.ndarray) -> float:
    volume = workdir / "volume.nii"
    write_image(volume, values, AFFINE)
    command = [sys.executable, "-m", "odfviewer", "structure", volume, "--block", str(SIDE), "-o", workdir / "odf.nii"]
    peak = int(subprocess.run([sys.executable, "-c", _PEAK_OF_CHILD, *command], check=True, capture_output=True).stdout)
    volume.unlink()
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6
