"""Programs that are timed in a process of their own. Each prints its figures as one line of JSON."""

from __future__ import annotations

import json
import os
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Run:
    """Memory is at its peak, in MB. `private` leaves out mapped files, which the system can drop at any time."""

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


def run_process(*words: object) -> Run:
    start, resident, private = time.perf_counter(), 0.0, 0.0
    with subprocess.Popen(list(map(str, words)), cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None:
            resident = max(resident, megabytes("VmHWM", process.pid))
            private = max(private, megabytes("RssAnon", process.pid))
            time.sleep(0.01)
        seconds, output = time.perf_counter() - start, process.communicate()[0]
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Run(seconds, resident, private, json.loads(output) if output.startswith("{") else {})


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
