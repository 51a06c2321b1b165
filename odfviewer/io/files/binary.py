"""Getting at the numbers in a file, mapped or unpacked, once its header's claims are checked."""

from __future__ import annotations

import math
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.io.files.errors import COPY_AGAIN, parsing
from odfviewer.io.files.watching import map_bytes, record_file

GIB = 2**30
MAX_MAPPED_BYTES = 256 * GIB
MAX_LOADED_BYTES = 16 * GIB
MAX_VOXELS = 2**30

_BEST_GZIP_RATIO = 1032  # a limit of the deflate format
_BLOCK = 2**22


def file_size(path: Path) -> int:
    """The size in bytes of an ordinary file that has something in it."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise InputError(f"This is {kind}, not a file.", "Give the name of a file.", path)
    if status.st_size == 0:
        raise InputError("The file is empty.", COPY_AGAIN, path)
    record_file(path, status)
    return status.st_size


def is_gzip(path: Path) -> bool:
    file_size(path)
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


@contextmanager
def open_stream(path: Path) -> Iterator[Any]:
    """The file's bytes as a stream, unpacked if its content (whatever its name) is gzip."""
    if not is_gzip(path):
        with path.open("rb") as file:
            yield file
        return
    from isal import igzip

    with parsing("a gzip file"), igzip.open(path, "rb") as file:
        yield file


def check_shape(shape: Sequence[int], item_bytes: float, limit: int) -> int:
    """The bytes that an array of `shape` takes, if that is possible and within `limit`."""
    sizes = " × ".join(map(str, shape))
    if not shape or min(shape) < 1:
        raise InputError(f"Its header gives the impossible size {sizes or 0}.", COPY_AGAIN)
    if math.prod(shape[:3]) > MAX_VOXELS or math.prod(shape) > limit / item_bytes:
        raise InputError(
            f"Its header claims {sizes} values, over the limit of {limit // GIB} GiB or {MAX_VOXELS:,} voxels.",
            "If it really is that large, crop it or save it uncompressed. If not, copy it again.",
        )
    return math.ceil(math.prod(shape) * item_bytes)


def most_bytes(path: Path) -> int:
    """The most that the file can hold, once unpacked."""
    return file_size(path) * (_BEST_GZIP_RATIO if is_gzip(path) else 1)


def read_block(path: Path, offset: int, shape: Sequence[int], item_bytes: float, progress: Progress) -> np.ndarray:
    """The bytes (uint8, read-only) of an array of `shape` that starts at `offset`. A plain file is only mapped."""
    packed = is_gzip(path)
    count = check_shape(shape, item_bytes, MAX_LOADED_BYTES if packed else MAX_MAPPED_BYTES)
    too_short = InputError(
        f"The file is cut short: the header claims {count:,} bytes of data, more than it holds.", COPY_AGAIN, path
    )
    if offset < 0 or offset + count > most_bytes(path):
        raise too_short
    if not packed:
        return map_bytes(path, offset, count)
    block = np.empty(count, np.uint8)  # pages cost memory only as real data arrives
    with open_stream(path) as stream:
        stream.seek(offset)
        done = 0
        while done < count:
            progress(done / count)
            try:
                received = stream.readinto(block[done : done + _BLOCK].data)
            except EOFError:
                received = 0
            if not received:
                raise too_short
            done += received
        stream.read(1)  # reaching the end is what tests the checksum
    block.flags.writeable = False
    return block
