"""Noticing that an open file was written again. Reading a mapped file that has shrunk would kill the process."""

from __future__ import annotations

import mmap
import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

import numpy as np

from odfviewer.io.files.errors import FileChanged
from odfviewer.io.files.guard import protect


class FileStamp(NamedTuple):
    """A file as it was when it was read."""

    path: str
    absolute: str  # the working folder may change
    inode: int
    size: int
    modified: int  # ns

    @classmethod
    def of(cls, path: str | os.PathLike[str], status: os.stat_result | None = None) -> FileStamp:
        """The stamp of `path` now, or from its `status`."""
        status = status or Path(path).stat()
        return cls(os.fspath(path), str(Path(path).absolute()), status.st_ino, status.st_size, status.st_mtime_ns)

    def differs_from(self, status: os.stat_result) -> bool:
        """Whether `status` is of other content."""
        return (status.st_size, status.st_mtime_ns) != (self.size, self.modified)

    def has_changed(self, in_place: bool = False) -> bool:
        """Whether the name now stands for other content; with `in_place`, only if that very file was written to.

        A file that is gone has not changed: there is nothing newer to read.
        """
        try:
            status = os.stat(self.absolute)  # noqa: PTH116 (this runs at every read, and a Path costs more than it)
        except OSError:
            return False
        return self.differs_from(status) and (status.st_ino == self.inode or not in_place)


class MappedFile(mmap.mmap):
    """A mapped file that can tell whether it was written to, under whatever name."""

    stamp: FileStamp
    descriptor: int

    def has_changed(self) -> bool:
        """Whether the mapped bytes may differ from those at the start, or be gone."""
        return self.stamp.differs_from(os.fstat(self.descriptor))


_recorded: ContextVar[dict[str, FileStamp] | None] = ContextVar("recorded", default=None)


@contextmanager
def recording_files() -> Iterator[dict[str, FileStamp]]:
    """Yield the stamps, by path, of the files that are read within the block."""
    stamps: dict[str, FileStamp] = {}
    token = _recorded.set(stamps)
    try:
        yield stamps
    finally:
        _recorded.reset(token)


def record_file(path: Path, status: os.stat_result) -> None:
    """Tell `recording_files` and the guard of a file that is about to be read."""
    protect(path)
    if (stamps := _recorded.get()) is not None:
        stamps.setdefault(str(path), FileStamp.of(path, status))


def map_bytes(path: Path, offset: int, count: int) -> np.ndarray:
    """`count` bytes (uint8, read-only) of a file, from `offset`. `mapping_of` finds the file from any view of them."""
    with path.open("rb") as file:
        stamp = FileStamp.of(path, os.fstat(file.fileno()))
        if stamp.size < offset + count:
            raise FileChanged(path)
        start = offset - offset % mmap.ALLOCATIONGRANULARITY
        mapping = MappedFile(file.fileno(), offset + count - start, access=mmap.ACCESS_READ, offset=start)
        mapping.stamp, mapping.descriptor = stamp, os.dup(file.fileno())
    weakref.finalize(mapping, os.close, mapping.descriptor)
    return np.ndarray((count,), np.uint8, mapping, offset - start)


def mapping_of(values: np.ndarray) -> MappedFile | None:
    """The mapped file that `values` is a view of, if it is one."""
    owner: object = values
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return owner if isinstance(owner, MappedFile) else None
