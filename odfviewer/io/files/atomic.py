"""Writing a file so that it is either whole or untouched."""

from __future__ import annotations

import csv
import json
import math
import os
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from odfviewer.core.errors import InputError

_ACCESS_LIST = "system.posix_acl_access"
_FIX = "Choose a folder that exists, that you may write to and that has room."


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty file with the same suffixes beside `path`; it replaces `path` if the block ends well.

    A file that is replaced keeps its permissions.
    """
    path = Path(path)
    if path.is_dir():
        raise InputError("This is a folder, not a file.", "Give the name of the file to write.", path)
    partial = path.with_name(f".partial-{secrets.token_hex(4)}{''.join(path.suffixes[-2:])}")
    try:
        partial.touch(0o600 if path.exists() else 0o666, exist_ok=False)  # private until it has the old permissions
        yield partial
        _copy_permissions(path, partial)
        partial.replace(path)
    except OSError as error:
        raise InputError(f"It cannot be written: {error.strerror or error}.", _FIX, path) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _copy_permissions(old: Path, new: Path) -> None:
    """Give `new` the group, mode and access list of `old`, if that exists, as far as the file system keeps them."""
    with suppress(OSError):
        status = old.stat()
        mode = stat.S_IMODE(status.st_mode) & 0o777
        if sys.platform != "win32" and new.stat().st_gid != status.st_gid:
            try:
                os.chown(new, -1, status.st_gid)
            except OSError:  # another group must not gain what was meant for that one
                new.chmod(mode & ~0o070 | (mode & 0o007) << 3)
                return
        new.chmod(mode)
        if sys.platform == "linux":
            os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))


def make_folder(path: str | os.PathLike[str]) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The folder cannot be made: {error.strerror}.", "Choose one you may write to.", path
        ) from error
    return Path(path)


def write_json(path: str | os.PathLike[str], content: Any) -> None:
    with atomic_path(path) as partial:
        partial.write_text(json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write UTF-8 CSV. NaN and None become empty cells, and no text cell can run as a spreadsheet formula."""
    with atomic_path(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.7g}"
    return int(value) if isinstance(value, bool) else value
