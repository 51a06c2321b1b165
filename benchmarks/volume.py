"""The 3D view against FURY 0.12, both on software OpenGL."""

from __future__ import annotations

from pathlib import Path

import nibabel as nib
import numpy as np

from benchmarks.harness import Result, benchmark_field
from benchmarks.subjects import ROOT, run_process, run_python, virtual_display
from benchmarks.subjects.peers import fury_python


def benchmark_tracts(workdir: Path) -> Path:
    """10,000 arcs of 100 points, 0.6 mm apart, inside the benchmark field."""
    rng, along = np.random.default_rng(0), 0.6 * (np.arange(100) - 49.5)
    heading = rng.uniform(0, 2 * np.pi, (10_000, 1)) + rng.normal(0, 0.02, (10_000, 1)) * along
    steps = np.stack([np.cos(heading), np.sin(heading), rng.uniform(-0.15, 0.15, (10_000, 1)) + 0 * along], axis=-1)
    lines = 0.6 * np.cumsum(steps, axis=1)
    lines += rng.uniform((45, 50, 6), (135, 165, 18), (10_000, 1, 3)) - lines[:, 50:51]
    nib.streamlines.save(nib.streamlines.Tractogram(list(lines), affine_to_rasmm=np.eye(4)), workdir / "arcs.tck")
    return workdir / "arcs.tck"


def run(workdir: Path) -> list[Result]:
    field, tracts = benchmark_field(workdir), benchmark_tracts(workdir)
    with virtual_display():
        ours = run_python("-m", "benchmarks.subjects.volume_window", field, tracts).figures
        fury = run_process(fury_python(), ROOT / "benchmarks/subjects/fury_volume.py", field, tracts).figures
        rows = (
            ("Turning three planes with glyphs and 10,000 streamlines", "turn", 3),
            ("The same, with no detail dropped while it moves", "full", None),
            ("The same, with no detail dropped and no glyphs", "bare", None),
        )
        return [Result(work, ours[name], "FURY", fury[name], "ms", target) for work, name, target in rows]
