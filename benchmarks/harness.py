"""What every benchmark shares: the result row, the timer and the field."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import nibabel as nib
import numpy as np

from odfviewer.core.sh import degrees, sh_matrix


@dataclass(frozen=True)
class Result:
    """Our cost and a peer's, in one unit. `target` is the least acceptable peer / ours (0.2: within 5 times)."""

    work: str
    ours: float
    peer_name: str
    peer: float
    unit: str
    target: float | None = None
    finished: float | None = None  # our cost of the finished picture, where `ours` is that of a draft
    slower_peer: tuple[str, float] | None = None
    table: str = ""

    @property
    def ratio(self) -> float:
        return self.peer / self.ours


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs in seconds, after one that warms up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def benchmark_field(workdir: Path, slices: int = 20) -> Path:
    """An SH NIfTI on the HCP grid, 145 x 174, with 16,557 smoothly turning two-fibre FODs of order 8 a slice."""
    path = workdir / f"field_{slices}.nii"
    if path.exists():
        return path
    degree, _ = degrees(8)
    taper = 0.3 * np.exp(-0.02 * degree * (degree + 1))
    i, j = np.nonzero(np.hypot(*np.meshgrid((np.arange(145) - 72) / 66, (np.arange(174) - 87) / 80, indexing="ij")) < 1)
    volume = np.zeros((145, 174, slices, 45), np.float32, order="F")
    for k in range(slices):
        phase = np.exp(1j * (0.05 * i + 0.02 * j + 0.1 * k))
        flat = np.column_stack([phase.real, phase.imag, 0 * i])
        rising = np.column_stack([-phase.imag, 0.8 * phase.real, 0 * i + 0.6])
        volume[i, j, k] = (sh_matrix(8, flat) + 0.7 * sh_matrix(8, rising)) * taper
    nib.save(nib.Nifti1Image(volume, np.diag([1.25, 1.25, 1.25, 1])), path)
    return path
