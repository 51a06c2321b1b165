"""The window against FURY 0.12, on software OpenGL.

FURY gets an environment of its own, made on the first run; ODFVIEWER_FURY_PYTHON names the interpreter of one that
is there already. ODFVIEWER_BENCHMARK_SCAN, an input with its options, adds rows for a real scan.
"""

from __future__ import annotations

import os
import shlex
import subprocess
import sys
from pathlib import Path

from platformdirs import user_cache_path

from benchmarks.harness import Result, benchmark_field
from benchmarks.subjects import ROOT, Run, run_process, virtual_display
from odfviewer.cli.main import ONE_BLAS_THREAD

_STEPS = {
    "click": "Click, to all four panels",
    "na": "One Na step, panels and map",
    "nc": "One Nc step, panels and map",
}


def run_window(task: str, *words: object) -> Run:
    settings = [f"{name}={value}" for name, value in ONE_BLAS_THREAD.items()]  # as the `odfviewer` command sets them
    return run_process("env", *settings, sys.executable, "-m", "benchmarks.subjects.window", task, *words)


def _fury_python() -> Path:
    if given := os.environ.get("ODFVIEWER_FURY_PYTHON"):
        return Path(given)
    folder = user_cache_path("odfviewer") / "fury-0.12"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin/pip", "install", "-q", "fury==0.12.0", "dipy", "pyvistaqt", "PyQt6"], check=True)
        (folder / "ready").touch()
    return folder / "bin/python"


def _interaction(prefix: str, ours: Run, fury: Run, has_targets: bool) -> list[Result]:
    """A pan and a zoom cost FURY the same: one frame."""
    figures, frame, whole = ours.figures, fury.figures["pan 1"], "FURY, one frame of the whole slice"
    zooms = [name.split()[1] for name in fury.figures if name.startswith("pan")]
    rows = [
        ("Step to the next slice", figures["slice"], "FURY", fury.figures["slice"], 30),
        ("Pan, one frame, at the slowest zoom", max(figures[f"pan {zoom}"] for zoom in zooms), whole, frame, 10),
        ("Zoom, one frame, at the slowest zoom", max(figures[f"zoom {zoom}"] for zoom in zooms), whole, frame, 10),
        *((work, figures[name], whole, frame, 6) for name, work in _STEPS.items()),
    ]
    rows += [
        (f"{kind.title()} at {zoom}x", figures[f"{kind} {zoom}"], f"FURY at {zoom}x", fury.figures[f"pan {zoom}"], None)
        for kind in ("pan", "zoom")
        for zoom in ((2, 8, 32) if has_targets else ())
    ]
    return [
        Result(prefix + work, time, peer_name, peer, "ms", target if has_targets else None)
        for work, time, peer_name, peer, target in rows
    ]


def run(workdir: Path) -> list[Result]:
    field, python, slicer = benchmark_field(workdir), _fury_python(), ROOT / "benchmarks/subjects/fury_slicer.py"
    with virtual_display():
        run_window("interaction", field)  # fills numba's cache
        ours, fury = run_window("interaction", field), run_process(python, slicer, field)
        start = min(run_window("start", field).seconds for _ in range(4))
        importing = min(run_process(python, "-c", "import os, pyvistaqt; os._exit(0)").seconds for _ in range(4))
        plots = run_process(sys.executable, "-m", "benchmarks.subjects.matplotlib_panels").figures["panels"]
        results = [
            *_interaction("", ours, fury, has_targets=True),
            Result(_STEPS["click"], ours.figures["click"], "matplotlib, three bare plots", plots, "ms"),
            Result("Peak memory", ours.resident, "FURY", fury.resident, "MB", 2),
            Result("Start to the first drawn slice", start, "Importing pyvistaqt", importing, "s", 0.5),
        ]
        if scan := shlex.split(os.environ.get("ODFVIEWER_BENCHMARK_SCAN", "")):
            run_process(sys.executable, "-m", "odfviewer", "reconstruct", *scan, "--lmax", 8, "-o", workdir / "fod.nii")
            real_fury = run_process(python, slicer, workdir / "fod.nii")
            results += _interaction("Real scan: ", run_window("interaction", *scan), real_fury, has_targets=False)
    return results
