"""Programs that are timed in a process of their own. Each prints its figures as one line of JSON."""

from __future__ import annotations

import json
import os
import re
import select
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
SUBJECTS = Path(__file__).parent
_PATIENCE = 300  # seconds; a peer that meets an error may wait in a dialog for ever


@dataclass(frozen=True)
class Run:
    """Memory is at its peak, in MB, with that of child processes. `private` leaves out mapped files."""

    seconds: float
    resident: float
    private: float
    figures: dict[str, Any]


def megabytes(entry: str, process: int | str = "self") -> float:
    """An entry of Linux's process status; 0 once the process has ended."""
    with suppress(OSError):
        if found := re.search(rf"{entry}:\s*(\d+)", Path(f"/proc/{process}/status").read_text()):
            return int(found[1]) / 1024
    return 0


def _group_of(leader: int) -> list[int]:
    members = []
    for process in (int(entry.name) for entry in Path("/proc").iterdir() if entry.name.isdigit()):
        with suppress(OSError):
            if os.getpgid(process) == leader:
                members.append(process)
    return members


def run_process(*words: object, folder: Path = ROOT, **settings: str) -> Run:
    """Run a command with `settings` in its environment. Whatever it leaves running is ended."""
    start, peaks, private = time.perf_counter(), {}, 0.0
    command, environment = list(map(str, words)), os.environ | settings
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, process_group=0) as process:
        ended = os.pidfd_open(process.pid)
        try:
            while not select.select([ended], [], [], 0.1)[0]:
                if time.perf_counter() - start > _PATIENCE:
                    raise subprocess.TimeoutExpired(command, _PATIENCE)
                group = _group_of(process.pid)
                # Until it runs its own program, a new process reports the memory of the one that started it.
                peaks |= {one: peak for one in group if (peak := megabytes("VmHWM", one)) and one in peaks}
                peaks |= {one: 0.0 for one in group if one not in peaks}
                private = max(private, sum(megabytes("RssAnon", one) for one in group))
            seconds = time.perf_counter() - start
        finally:
            os.close(ended)
            os.killpg(process.pid, signal.SIGKILL)
        output = process.communicate()[0].decode()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Run(seconds, sum(peaks.values()), private, json.loads(output) if output.startswith("{") else {})


def run_python(*words: object, tree: Path = ROOT, **settings: str) -> Run:
    """With the odfviewer of `tree`, and BLAS as the `odfviewer` command sets it."""
    from odfviewer.cli.main import ONE_BLAS_THREAD

    return run_process(sys.executable, *words, folder=tree, PYTHONPATH=str(tree), **ONE_BLAS_THREAD, **settings)


def run_window(task: str, *words: object) -> Run:
    return run_python("-m", "benchmarks.subjects.window", task, *words)


@contextmanager
def virtual_display() -> Iterator[None]:
    """Xvfb for the processes started inside, so that nobody has a graphics card."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "2400x1300x24", "-noreset"]
    before = dict(os.environ)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            os.environ.update(DISPLAY=f":{server.stdout.readline().strip()}", QT_QPA_PLATFORM="xcb")
            yield
        finally:
            server.terminate()
            os.environ.clear()
            os.environ.update(before)
