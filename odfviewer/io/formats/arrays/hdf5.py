"""HDF5 files, read by another process. A corrupt index can make the library loop until memory runs out."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.files.errors import COPY_AGAIN

# For each answer. On Linux the reader limits its own CPU time and memory, and this only ends a read that hangs.
_SECONDS = 120 if sys.platform == "linux" else 15
_BLOCK = 2**24


class Hdf5Reader:
    """Reads one HDF5 file. `datasets` has each array's name, shape, dtype and, if in one piece, offset."""

    def __init__(self, process: Any) -> None:
        self._process = process
        with self._in_time():
            self.datasets: list[dict[str, Any]] = json.loads(self._process.stdout.readline() or "null")
        if self.datasets is None:
            raise _damaged()

    def read(self, number: int) -> np.ndarray:
        """The values of `datasets[number]`."""
        values = np.empty(self.datasets[number]["shape"], self.datasets[number]["dtype"])
        self._process.stdin.write(f"{number}\n".encode())
        self._process.stdin.flush()
        content = values.reshape(-1).view(np.uint8)
        for start in range(0, len(content), _BLOCK):
            block = content[start : start + _BLOCK]
            with self._in_time():
                if self._process.stdout.readinto(block.data) != len(block):
                    raise _damaged()
        return values

    @contextmanager
    def _in_time(self) -> Iterator[None]:
        timer = threading.Timer(_SECONDS, self._process.kill)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()


@contextmanager
def open_hdf5(path: Path) -> Iterator[Hdf5Reader]:
    """A reader of the file, whose process ends with the block."""
    script = [] if getattr(sys, "frozen", False) else ["-P", str(Path(__file__).with_name("hdf5_process.py"))]
    process = subprocess.Popen(
        [sys.executable, *script, str(path.absolute())],
        env=os.environ | {"ODFVIEWER_HDF5_PROCESS": "1"},  # makes a bundled program, which runs no script, the reader
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    with suppress(BrokenPipeError), process:
        try:
            yield Hdf5Reader(process)
        except BrokenPipeError:
            raise _damaged() from None
        finally:
            process.kill()


def _damaged() -> InputError:
    return InputError("It is damaged, cut short or not an HDF5 file.", COPY_AGAIN)
