"""The guard that says which files may not be replaced. `atomic` asks it before every write.

An input is any file that is read within `protecting`, which surrounds every command, or that a window has open.
"""

from __future__ import annotations

import os
import stat
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from odfviewer.core.errors import InputError

Name = str | os.PathLike[str]

_ANOTHER_NAME = "Give the output another name or folder, or move this file."
_IMAGE_SUFFIXES = (".nii", ".nii.gz", ".mif", ".mif.gz")
_TABLE_SUFFIXES = (".bval", ".bvec", ".bvals", ".bvecs")

_inputs: ContextVar[set[str] | None] = ContextVar("inputs", default=None)
_agreed: ContextVar[frozenset[str]] = ContextVar("agreed", default=frozenset())
_windows: list[weakref.WeakMethod[Callable[[], Iterable[Name]]]] = []


@contextmanager
def protecting(inputs: Iterable[Name] = ()) -> Iterator[None]:
    """Within the block, nothing replaces `inputs`, or a file that has been read in it."""
    token = _inputs.set({*(_inputs.get() or ()), *map(os.path.abspath, inputs)})
    try:
        yield
    finally:
        _inputs.reset(token)


def protect(path: Name) -> None:
    """Tell `protecting` of an input. Readers do so through `binary.file_size`."""
    if (inputs := _inputs.get()) is not None:
        inputs.add(os.path.abspath(path))  # noqa: PTH100 (a Path costs more, at every read)


def protect_while_open(open_files: Callable[[], Iterable[Name]]) -> None:
    """Let no thread replace what the method `open_files` lists, for as long as its object lives."""
    _windows[:] = [*(window for window in _windows if window()), weakref.WeakMethod(open_files)]


@contextmanager
def agreed_to_replace(paths: Iterable[Name]) -> Iterator[None]:
    """Within the block, `check_ours` passes `paths`, since the user was asked about them."""
    token = _agreed.set(_agreed.get() | set(map(os.path.realpath, paths)))
    try:
        yield
    finally:
        _agreed.reset(token)


def check_writable(paths: Iterable[Name]) -> None:
    """Refuse any of `paths` that is an input, is write-protected or is no ordinary file."""
    existing = {path: status for path in paths if (status := _status(path))}
    inputs = _input_identities() if existing else set()
    for path, status in existing.items():
        if stat.S_ISDIR(status.st_mode):
            raise InputError("This is a folder, not a file.", "Give the name of the file to write.", path)
        if not stat.S_ISREG(status.st_mode):
            raise InputError("This is a device or a pipe, not a file.", "Give the name of the file to write.", path)
        if _identity(path, status) in inputs:
            raise InputError("The output would replace an input.", "Give the output another name or folder.", path)
        if not status.st_mode & 0o222 or not os.access(path, os.W_OK):  # root has access to everything
            fix = "Give the output another name, or allow writing to this file."
            raise InputError("It is write-protected, so it cannot be written.", fix, path)


def check_ours(paths: Iterable[Path], is_ours: Callable[[Path], bool]) -> None:
    """Refuse any of `paths` that holds something, unless `is_ours` says that we wrote it or the user has agreed."""
    for path in paths:
        if _has_content(path) and os.path.realpath(path) not in _agreed.get() and not is_ours(path):
            raise InputError("The output would replace this file, which odfviewer did not write.", _ANOTHER_NAME, path)


def check_no_scan(path: Path) -> None:
    """Refuse a NIfTI image that has a gradient table beside it, or a .mif that holds one. No answer overrides this."""
    real = Path(os.path.realpath(path))
    if _has_content(path) and (_is_scan(path) or _is_scan(real)):
        raise InputError("The output would replace this scan, which odfviewer did not write.", _ANOTHER_NAME, path)


def _is_scan(path: Path) -> bool:
    suffix = next((suffix for suffix in _IMAGE_SUFFIXES if path.name.lower().endswith(suffix)), "")
    if suffix.startswith(".mif"):
        import gzip

        with suppress(OSError, EOFError), gzip.open(path) if suffix.endswith(".gz") else path.open("rb") as file:
            return b"\ndw_scheme:" in file.read(2**16).partition(b"\nEND")[0]
        return False
    return bool(suffix) and any(path.with_name(path.name[: -len(suffix)] + end).exists() for end in _TABLE_SUFFIXES)


def _has_content(path: Path) -> bool:
    return (status := _status(path)) is not None and status.st_size > 0


def _input_identities() -> set[object]:
    names: set[Name] = set(_inputs.get() or ())
    for window in list(_windows):
        if open_files := window():
            names.update(open_files())
    return {_identity(name, status) for name in names if (status := _status(name))}


def _identity(path: Name, status: os.stat_result) -> object:
    """What all the names of one file share. Some network drives number no files."""
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


def _status(path: Name) -> os.stat_result | None:
    try:
        return Path(path).stat()
    except (OSError, ValueError):
        return None
