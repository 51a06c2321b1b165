"""Writing files so that they are either whole or untouched. Every writer goes through `atomic_path`, and so `guard`.

Files that belong together are written as a group:

    with output_group([image, table, sidecar], is_ours):  # refuses here, before the long work
        write_image(image, ...)
        write_csv(table, ...)
        write_json(sidecar, ...)  # last, so that it is never there without the rest
"""

from __future__ import annotations

import csv
import json
import math
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.io.files.cells import guarded
from odfviewer.io.files.guard import check_no_scan, check_ours, check_writable
from odfviewer.io.files.partials import partial_name, remove_stale

_ACCESS_LIST = "system.posix_acl_access"
_FIX = "Choose a folder that exists, that you may write to and that has room."


@dataclass
class _Group:
    checked: set[Path]  # the names that were given at its start
    written: dict[Path, Path] = field(default_factory=dict)  # the partial file for each real path, in order


_group: ContextVar[_Group | None] = ContextVar("group", default=None)
_last_tidied: Path | None = None  # thousands of checkpoints must not each list their folder


def check_outputs(paths: Iterable[Path], is_ours: Callable[[Path], bool] | None = None) -> None:
    """Raise now what writing `paths` would raise later. Their folders must exist.

    With `is_ours`, a file that is there is replaced only if that says that odfviewer wrote it.
    """
    paths = list(paths)
    check_writable(paths)
    if is_ours is None:
        for path in paths:
            check_no_scan(path)
    else:
        check_ours(paths, is_ours)
    for folder, path in {_real(path).parent: path for path in paths}.items():
        remove_stale(folder)
        with _writing(path):
            (trial := folder / partial_name()).touch(exist_ok=False)
            trial.unlink()


@contextmanager
def output_group(paths: Iterable[Path], is_ours: Callable[[Path], bool] | None = None) -> Iterator[None]:
    """After `check_outputs`, hold back all that this thread writes in the block. It lands together, or not at all.

    A group within another lands on its own.
    """
    paths = list(paths)
    check_outputs(paths, is_ours)
    token = _group.set(group := _Group(set(paths)))
    try:
        yield
        _land(group.written)
    finally:
        _group.reset(token)
        _remove(group.written.values())


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty file with the same suffixes as `path`; it replaces `path` if the block, and its group, end well.

    A link is written through, and a file that is replaced keeps its permissions.
    """
    global _last_tidied
    path, group = Path(path), _group.get()
    check_writable([path])
    if group is None or path not in group.checked:
        check_no_scan(path)
    real = _real(path)
    if group is not None and real in group.written:
        raise InputError("Two of the outputs are this one file.", "Remove the link, or choose another folder.", path)
    if real.parent != _last_tidied:
        remove_stale(_last_tidied := real.parent)
    partial = real.parent / partial_name(path.name)
    try:
        with _writing(path):
            partial.touch(0o600 if real.exists() else 0o666, exist_ok=False)  # private until it has the old permissions
            yield partial
            _copy_permissions(real, partial)
            if group is None:
                partial.replace(real)
            else:
                group.written[real] = partial
    except BaseException:
        _remove([partial])
        raise


def written_so_far(path: Path) -> Path:
    """Where to read what was written to `path`, which within a group has not landed yet."""
    group = _group.get()
    return path if group is None else group.written.get(_real(path), path)


def _land(written: dict[Path, Path]) -> None:
    """Put the partial files in place. The last one's old file goes first, so even a kill leaves no wrong sidecar."""
    check_writable(written)
    aside: dict[Path, Path] = {}
    landed = []
    try:
        for path in filter(Path.exists, reversed(written)):
            aside[path] = path.with_name(partial_name())
            with _writing(path):
                path.replace(aside[path])
        for path, partial in written.items():
            landed.append(path)
            with _writing(path):
                partial.replace(path)
    except BaseException:
        _remove(reversed(landed))
        for path, old in reversed(aside.items()):
            with suppress(OSError):
                old.replace(path)
        raise
    _remove(aside.values())


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"It cannot be written: {error.strerror or error}.", _FIX, path) from error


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
        return guarded(value)
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.7g}"
    return int(value) if isinstance(value, bool) else value
