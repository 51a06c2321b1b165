"""The program that reads an HDF5 file for `hdf5.py`, under limits. It imports nothing of odfviewer, to start quickly.

It prints one line of JSON that lists the datasets, and then the bytes of each one whose number it is sent.
"""

from __future__ import annotations

import json
import math
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

_SPARE_BYTES = 2**28
_SPARE_SECONDS = 3
_BYTES_A_SECOND = 2**23  # far slower than any decompression
_SLAB_BYTES = 2**24
_BEST_RATIO = 1100  # of deflate, the usual filter


def _allow(size: int) -> None:
    """Limit this process to the memory and CPU time that a step on `size` bytes can need, where the system can."""
    if sys.platform == "win32":
        return
    import resource

    limits = {resource.RLIMIT_CORE: 0}
    limits[resource.RLIMIT_CPU] = math.ceil(time.process_time() + _SPARE_SECONDS + size / _BYTES_A_SECOND)
    with suppress(OSError):
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        limits[resource.RLIMIT_AS] = used + _SPARE_BYTES + 4 * size
    for kind, limit in limits.items():
        with suppress(OSError, ValueError):  # a lower limit is in force
            resource.setrlimit(kind, (limit, resource.getrlimit(kind)[1]))


def _datasets(root: Any) -> list[dict[str, Any]]:
    found = []

    def add(name: str, item: Any) -> None:
        if not getattr(item, "shape", None) or item.dtype.kind not in "buif" or name.startswith("#"):
            return
        if item.external or item.is_virtual:  # their data would come from other files
            return
        if item.attrs.get("MATLAB_class") not in (b"char", "char") and "MATLAB_empty" not in item.attrs:
            offset = item.id.get_offset()  # None if it is stored in chunks
            is_plain = offset is not None and item.id.get_storage_size() == item.nbytes
            found.append(
                {"name": name, "shape": item.shape, "dtype": item.dtype.str, "offset": offset if is_plain else None}
            )

    root.visititems(add)
    return found


def _send(item: Any, file_bytes: int) -> None:
    if item.nbytes > max(_SPARE_BYTES, _BEST_RATIO * file_bytes):
        sys.exit("The file cannot hold so much.")
    rows = len(item)
    row_bytes, chunk_rows = item.nbytes // rows, item.chunks[0] if item.chunks else 1
    step = chunk_rows * max(1, _SLAB_BYTES // (chunk_rows * row_bytes))
    for start in range(0, rows, step):
        _allow(min(step, rows) * row_bytes)
        sys.stdout.buffer.write(item[start : start + step].tobytes())
    sys.stdout.buffer.flush()


def serve(path: Path) -> None:
    """Answer requests to read the file's arrays, until standard input ends."""
    import h5py

    _allow(0)
    with path.open("rb") as file, h5py.File(file) as root:
        datasets = _datasets(root)
        print(json.dumps(datasets), flush=True)
        for line in sys.stdin:
            _send(root[datasets[int(line)]["name"]], path.stat().st_size)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
