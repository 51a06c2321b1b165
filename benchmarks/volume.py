"""The 3D view against FURY 0.12, and a click with the VTK cloud against the release that drew it flat.

Both run on software OpenGL. For FURY's environment, see `benchmarks.viewer`. The release is taken from git.
"""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

import nibabel as nib
import numpy as np

from benchmarks.harness import Result, benchmark_field
from benchmarks.subjects import ROOT, run_process, virtual_display
from benchmarks.viewer import _fury_python
from odfviewer.cli.main import ONE_BLAS_THREAD

_RELEASE = "0cada88"
_PYTHON = (*(f"{name}={value}" for name, value in ONE_BLAS_THREAD.items()), sys.executable)
# Both trees have this Viewer. Each click waits for the last one's work to end, as a user's would.
_CLICKS = """
import importlib.util, json, os, pathlib, statistics, sys, tempfile
from PyQt6.QtTest import QTest
from benchmarks.subjects.window import Viewer
viewer = Viewer(sys.argv[1:], pathlib.Path(tempfile.mkdtemp(dir=pathlib.Path(sys.argv[1]).parent)))
if importlib.util.find_spec("odfviewer.render.volume"):
    from odfviewer.render.volume.process import opengl_check
    assert opengl_check().get()
viewer.rest()
times = [(viewer.click(number), QTest.qWait(300))[0] for number in range(25)]
print(json.dumps({"click": statistics.median(times)}), flush=True)
os._exit(0)
"""


def benchmark_tracts(workdir: Path) -> Path:
    """10,000 arcs of 100 points, 0.6 mm apart, inside the benchmark field."""
    rng, along = np.random.default_rng(0), 0.6 * (np.arange(100) - 49.5)
    heading = rng.uniform(0, 2 * np.pi, (10_000, 1)) + rng.normal(0, 0.02, (10_000, 1)) * along
    steps = np.stack([np.cos(heading), np.sin(heading), rng.uniform(-0.15, 0.15, (10_000, 1)) + 0 * along], axis=-1)
    lines = 0.6 * np.cumsum(steps, axis=1)
    lines += rng.uniform((45, 50, 6), (135, 165, 18), (10_000, 1, 3)) - lines[:, 50:51]
    nib.streamlines.save(nib.streamlines.Tractogram(list(lines), affine_to_rasmm=np.eye(4)), workdir / "arcs.tck")
    return workdir / "arcs.tck"


def _click(tree: Path, field: Path) -> float:
    command = "env", "-C", tree, f"PYTHONPATH={tree}", *_PYTHON, "-c", _CLICKS, field
    return min(run_process(*command).figures["click"] for _ in range(2))


def _released_tree(workdir: Path) -> Path | None:
    archive = subprocess.run(["git", "archive", _RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"The click is not compared: this copy lacks the commit {_RELEASE}.", file=sys.stderr)
        return None
    (tree := workdir / _RELEASE).mkdir(exist_ok=True)
    subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)
    return tree


def run(workdir: Path) -> list[Result]:
    field, tracts = benchmark_field(workdir), benchmark_tracts(workdir)
    with virtual_display():
        ours = run_process("env", *_PYTHON, "-m", "benchmarks.subjects.volume_window", field, tracts).figures
        fury = run_process(_fury_python(), ROOT / "benchmarks/subjects/fury_volume.py", field, tracts).figures
        rows = (
            ("Turning three planes with glyphs and 10,000 streamlines", "turn", 3),
            ("The same, with no detail dropped while it moves", "full", None),
            ("The same, with no detail dropped and no glyphs", "bare", None),
        )
        results = [Result(work, ours[name], "FURY", fury[name], "ms", target) for work, name, target in rows]
        if tree := _released_tree(workdir):
            now, then = _click(ROOT, field), _click(tree, field)
            results.append(Result("Click, to all four panels", now, f"odfviewer {_RELEASE}", then, "ms", 1 / 1.5))
    return results
