"""The window against FSLeyes 1.20 and FURY 0.12 on software OpenGL, and against our own first release.

ODFVIEWER_TEST_DATA names a folder that holds brain/made_fod.nii.gz, and adds a table for that real brain.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import nibabel as nib
import numpy as np

from benchmarks.harness import Result, benchmark_field
from benchmarks.subjects import SUBJECTS, Run, run_process, run_python, run_window, virtual_display
from benchmarks.subjects.peers import RELEASE, fsleyes_python, fury_python, released_tree
from benchmarks.subjects.route import ZOOMS

_STEPS = {
    "click": ("Click, to all four panels", 1 / 1.5),
    "na": ("One Na step, panels and map", 2),
    "nc": ("One Nc step, panels and map", 2),
}


def _peers(image: Path) -> dict[str, Run]:
    return {
        "FSLeyes": run_process(fsleyes_python(), SUBJECTS / "fsleyes_canvas.py", image, "-sr", 3),
        "FURY": run_process(fury_python(), SUBJECTS / "fury_slicer.py", image),
    }


def _browsing(table: str, ours: Run, peers: dict[str, Run], targets: tuple[float, float, float]) -> Iterator[Result]:
    """A peer takes as long for a step as for a jump, and for a pan as for a zoom. `targets`: jump, step and zoom."""

    def row(work: str, times: list[float], theirs: str, target: float | None, table: str = table) -> Result:
        (name, peer), slower = sorted(((name, run.figures[theirs]) for name, run in peers.items()), key=lambda p: p[1])
        return Result(work, times[0], name, peer, "ms", target, finished=times[1], slower_peer=slower, table=table)

    zooms = {zoom: ours.figures[f"zoom {zoom}"] for zoom in ZOOMS}
    pan = max(ours.figures[f"pan {zoom}"] for zoom in ZOOMS)
    yield row("Jump to a slice not shown before", ours.figures["jump"], "slice", targets[0])
    yield row("Step to the next slice, prepared while idle", ours.figures["step"], "slice", targets[1])
    yield row("Zoom, at our slowest zoom, against a whole-slice frame", max(zooms.values()), "frame 1", targets[2])
    yield row("Pan, at our slowest zoom, against the same", [pan, None], "frame 1", None)
    for zoom, times in zooms.items():
        yield row(f"Zoom at {zoom}x, against a frame at {zoom}x", times, f"frame {zoom}", 1)


def _memory(ours: Run, peers: dict[str, Run]) -> Iterator[Result]:
    for kind, work in (("resident", "All resident memory"), ("private", "Without libraries and mapped files")):
        for name, target in (("FURY", 3), ("FSLeyes", None)):
            yield Result(work, getattr(ours, kind), name, getattr(peers[name], kind), "MB", target, table="Memory")


def _anatomy(workdir: Path) -> Path:
    """256³ voxels of 1 mm around the benchmark field, as a T1 has, slightly turned against it."""
    waves = np.sin(np.arange(256, dtype=np.float32) / 9)
    affine = nib.affines.from_matvec(nib.eulerangles.euler2mat(0.05, 0.03, 0.1), [-30, -10, -125])
    values = 500 + 150 * (waves[:, None, None] + waves[:, None] + waves)
    nib.save(nib.Nifti1Image(values.astype(np.int16), affine), workdir / "t1.nii")
    return workdir / "t1.nii"


def _planes(field: Path, workdir: Path) -> Result:
    one = run_window("stepping", field).figures["step"]
    three = run_window("stepping", field, "--layer", _anatomy(workdir), "--view-set", "arrangement=planes")
    work = "Slice step, not prepared, with three planes and a 1 mm T1"
    return Result(work, three.figures["step"], "One plane, no T1", one, "ms", 0.5, table="Analysis and planes")


def _against_the_release(field: Path, workdir: Path) -> Iterator[Result]:
    """In turns, so that a slow spell of the machine meets both."""
    trees = SUBJECTS.parents[1], released_tree(workdir)
    runs = [[run_python(SUBJECTS / "analysis.py", field, tree=tree).figures for tree in trees] for _ in range(2)]
    for name, (work, target) in _STEPS.items():
        now, then = np.min([[figures[name] for figures in pair] for pair in runs], axis=0).tolist()
        yield Result(work, now, f"odfviewer {RELEASE}", then, "ms", target, table="Analysis and planes")


def run(workdir: Path) -> Iterator[Result]:
    field = benchmark_field(workdir)
    with virtual_display():
        ours, peers = run_window("interaction", field), _peers(field)
        yield from _browsing("The benchmark field", ours, peers, (6, 15, 15))
        yield from _memory(ours, peers)
        brain = Path(os.environ.get("ODFVIEWER_TEST_DATA", "")).resolve() / "brain/made_fod.nii.gz"
        if brain.exists():
            yield from _browsing("A real brain", run_window("browsing", brain), _peers(brain), (5, 5, 5))
        else:
            print("ODFVIEWER_TEST_DATA names no folder with a brain, so that table is left out.", file=sys.stderr)
        yield from _against_the_release(field, workdir)
        yield _planes(field, workdir)
