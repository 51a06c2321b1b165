"""The hidden files that hold an output until it is whole: their names, and removing those of a killed process."""

from __future__ import annotations

import os
import platform
import re
import secrets
import sys
import time
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

# Earlier releases wrote only the random part.
_NAME = re.compile(r"\.partial-(?:(?P<machine>[0-9a-f]{8})-(?P<process>\d{1,9})-)?[0-9a-f]{8}(?:\..*)?")
_ABANDONED_SECONDS = 24 * 3600  # for a file whose process cannot be asked after


def partial_name(name: str = "") -> str:
    """A new hidden name with the suffixes of `name`, which says whose file it is."""
    return f".partial-{_machine()}-{os.getpid()}-{secrets.token_hex(4)}{''.join(Path(name).suffixes[-2:])}"


def remove_stale(folder: Path) -> None:
    """Remove the partial files in `folder` that no process will finish."""
    with suppress(OSError):
        for path in folder.glob(".partial-*"):
            with suppress(OSError):
                if (match := _NAME.fullmatch(path.name)) and _is_abandoned(path, match):
                    path.unlink()


def _is_abandoned(path: Path, name: re.Match[str]) -> bool:
    if name["machine"] != _machine() or sys.platform == "win32":  # there, signal 0 is Ctrl+C
        return time.time() - path.lstat().st_mtime > _ABANDONED_SECONDS
    try:
        os.kill(int(name["process"]), 0)
    except ProcessLookupError:
        return True
    return False


@cache
def _machine() -> str:
    """A code for the set of processes that this one can see. Containers may share a host's name."""
    place = platform.node()
    with suppress(OSError):
        place += str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32(place.encode(errors='replace')):08x}"
