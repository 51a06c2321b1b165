"""MRtrix3's .tck files: a text header, then points. A row of NaN ends a streamline, and one of infinities the file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.files.errors import COPY_AGAIN, Doubt, naming

_POINTS_AT_ONCE = 65_536
_LONGEST_LINE = 2**20  # bytes, of the header


def tck_lines(file: IO[bytes], path: Path, notes: list[str]) -> Iterator[np.ndarray]:
    """The streamlines (K, 3) in RAS+ mm. Of a run that was cut short come the whole ones, and a note."""
    header = _header(file)
    kind = re.fullmatch(r"float(32|64)(le|be)?", header.get("datatype", "float32le").lower())
    if kind is None:
        raise InputError("Its points are neither Float32 nor Float64.", COPY_AGAIN)
    dtype = np.dtype(f"{'>' if kind[2] == 'be' else '<'}f{int(kind[1]) // 8}")
    stated = int(header["count"]) if header.get("count", "").isdecimal() else 0
    name, *offset = header.get("file", ".").split()
    if name == ".":
        file.seek(int(offset[0]) if offset else file.tell())
        yield from _lines(file, dtype, stated, notes)
        return
    with naming(path.parent / name):
        points = (path.parent / name).open("rb")
    with points:
        points.seek(int(offset[0]) if offset else 0)
        yield from _lines(points, dtype, stated, notes)


def _header(file: IO[bytes]) -> dict[str, str]:
    header = {}
    while (line := file.readline(_LONGEST_LINE)).strip() != b"END":
        if not line:
            raise ValueError("the header has no end")
        key, _, value = line.decode(errors="replace").partition("#")[0].partition(":")
        header[key.strip().lower()] = value.strip()
    return header


def _lines(file: IO[bytes], dtype: np.dtype, stated: int, notes: list[str]) -> Iterator[np.ndarray]:
    row, count = 3 * dtype.itemsize, 0
    begun: list[np.ndarray] = []  # the parts of a streamline that has not ended yet
    while block := file.read(row * _POINTS_AT_ONCE):
        points = np.frombuffer(block, dtype, len(block) // row * 3).reshape(-1, 3)
        start = 0
        for end in np.flatnonzero(~np.isfinite(points).any(axis=1)).tolist():
            line = np.concatenate([*begun, points[start:end]]) if begun else points[start:end]
            begun, start, count = [], end + 1, count + 1
            if len(line):
                yield line
            if np.isinf(points[end, 0]):
                return
        if start < len(points):
            begun.append(points[start:])
    if not count and (stated or begun):
        raise InputError("It is cut short before the end of its first streamline.", COPY_AGAIN)
    if count < stated:
        notes.append(Doubt(f"It is cut short: it holds {count:,} of its {stated:,} streamlines."))
    else:
        notes.append(Doubt(f"It has no closing mark, so its run may have been cut short after {count:,} streamlines."))
