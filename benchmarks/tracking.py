"""The tracker against a step through the slices, and against MRtrix3's `tckgen` with the same rules and threads."""

from __future__ import annotations

import shutil
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import nibabel as nib
import numpy as np

import odfviewer
from benchmarks.harness import Result, benchmark_field, best_time
from benchmarks.subjects import run_window, virtual_display
from odfviewer.core.parallel import WORKERS
from odfviewer.io.layers.streamline_writing import write_streamlines
from odfviewer.tracking.settings import TrackingSettings
from odfviewer.tracking.tracker import track, with_automatic_values

VOXEL = np.array([[72, 87, 10]])
PEERS = {"deterministic": "SD_STREAM", "probabilistic": "iFOD1"}
COUNT = 10_000


def run(workdir: Path) -> Iterator[Result]:
    path = benchmark_field(workdir)
    field = odfviewer.load(path)
    lobe = np.array(field.inspect(VOXEL[0], peam_threshold=5)["peaks"][:1])
    with virtual_display():
        step = run_window("stepping", path).figures["step"]
    for algorithm in PEERS:
        ours = best_time(partial(track, field, VOXEL, lobe, TrackingSettings(algorithm=algorithm)))
        yield Result(f"200 streamlines along a lobe, {algorithm}", 1000 * ours, "Three slice steps", 3 * step, "ms", 1)
    if shutil.which("tckgen"):
        for algorithm in PEERS:
            yield against_tckgen(path, workdir, algorithm)


def against_tckgen(path: Path, workdir: Path, algorithm: str) -> Result:
    """The time for each point, from a cube of 27 voxels, with reading the image and writing the file."""
    field, output, seeds = odfviewer.load(path), workdir / "tracks.tck", workdir / "seeds.nii"
    settings = with_automatic_values(field, TrackingSettings(algorithm=algorithm, count=COUNT))
    voxels = VOXEL + np.argwhere(np.ones((3, 3, 3))) - 1
    region = np.zeros(field.shape, np.uint8)
    region[tuple(voxels.T)] = 1
    nib.save(nib.Nifti1Image(region, field.affine), seeds)

    def ours() -> None:
        write_streamlines(output, track(odfviewer.load(path), voxels, None, settings), field.shape, field.affine)

    rules = {"step": settings.step, "angle": settings.angle, "cutoff": settings.cutoff, "maxlength": settings.length}
    rules |= {"algorithm": PEERS[algorithm], "select": COUNT, "minlength": 0, "nthreads": WORKERS, "seed_image": seeds}
    command = ["tckgen", path, output, "-quiet", "-force", *(w for k, v in rules.items() for w in (f"-{k}", str(v)))]
    times = []
    for work in (ours, partial(subprocess.run, command, check=True)):
        seconds = best_time(work, 1)
        times.append(1e9 * seconds / nib.streamlines.load(output).streamlines.total_nb_rows)
    return Result(
        f"A point of {COUNT:,} streamlines, {algorithm}", times[0], f"tckgen {PEERS[algorithm]}", times[1], "ns", 3
    )
