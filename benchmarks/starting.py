"""The time from the command to the first picture: just after installing, and warm."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Result, benchmark_field
from benchmarks.subjects import ROOT, SUBJECTS, run_process, run_python, virtual_display
from benchmarks.subjects.peers import RELEASE, fury_python, released_tree


def run(workdir: Path) -> Iterator[Result]:
    field, released, then = benchmark_field(workdir), released_tree(workdir), f"odfviewer {RELEASE}"

    def start(tree: Path, cache: str, *inputs: Path) -> dict[str, float]:
        """`cache` names the folder of compiled code. The user's preferences and unsaved work are left alone."""
        folders = {f"XDG_{name}_HOME": str(workdir / f"home {time.time()}") for name in ("CONFIG", "DATA", "STATE")}
        started, settings = time.time(), folders | {"NUMBA_CACHE_DIR": str(workdir / cache)}
        ended = run_python(SUBJECTS / "start.py", *inputs, tree=tree, **settings).figures
        return {name: moment - started for name, moment in ended.items()}

    run_python("-m", "compileall", "-q", "odfviewer")  # as pip does
    with virtual_display():
        ours, theirs = start(ROOT, "cold"), start(released, "released")
        yield Result("First slice after installing, with compiling", ours["slice"], then, theirs["slice"], "s", 2)
        yield Result("The same, until the panels are drawn too", ours["panels"], then, theirs["panels"], "s", 2)

        run_python("-m", "odfviewer.render.compile_ahead", NUMBA_CACHE_DIR=str(workdir / "ahead"))
        first, later = (start(ROOT, "ahead")["panels"] for _ in range(2))
        yield Result("First slice and panels after `run.sh` has compiled", first, "A later start", later, "s", 0.5)

        pairs = [(start(ROOT, "ahead", field), start(released, "released", field)) for _ in range(3)]
        warm, warm_then = (min(pair[side]["slice"] for pair in pairs) for side in (0, 1))
        yield Result("First slice of the benchmark field, warm", warm, then, warm_then, "s")
        bare = min(run_process(fury_python(), "-c", "import os, pyvistaqt; os._exit(0)").seconds for _ in range(3))
        yield Result("The same", warm, "Importing pyvistaqt", bare, "s", 0.5)
