"""The container of DSI Studio's files: gzip around MATLAB v4 matrices, with voxel axes left, posterior, superior.

SciPy's reader refuses the 64-bit integers of .sz and .fz files, and cannot list the names without keeping the data.
"""

from __future__ import annotations

import itertools
import struct
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.io.files.binary import GIB, MAX_LOADED_BYTES, check_shape, file_size, most_bytes, open_stream
from odfviewer.io.files.errors import COPY_AGAIN, Doubt, parsing
from odfviewer.io.formats.geometry import doubt_of_sizes
from odfviewer.io.formats.scanner.dsi_sphere import default_vertices

_KIND = "a DSI Studio file"
_HEADER = struct.Struct("<5I")
_TYPES = {0: "<f8", 1: "<f4", 2: "<i4", 3: "<i2", 4: "<u2", 5: "u1", 6: "<u8"}  # by the tens of the type code
_LONGEST_NAME = 1024


class Matrices:
    """The matrices of one file. A missing or misshapen one raises anything, so use them inside `parsing`."""

    def __init__(self, path: Path, progress: Progress) -> None:
        self._stored: dict[str, np.ndarray] = {}
        size, most = file_size(path), most_bytes(path)
        with open_stream(path) as stream, parsing(_KIND):
            for name, shape, dtype in _headers(stream):
                progress(getattr(stream, "fileobj", stream).tell() / size)
                count = shape[0] * shape[1] * dtype.itemsize
                if stream.tell() + count > most:
                    raise InputError("The file is cut short: a matrix claims more data than it holds.", COPY_AGAIN)
                if stream.tell() + count > MAX_LOADED_BYTES:
                    raise InputError(f"It unpacks to more than the limit of {MAX_LOADED_BYTES // GIB} GiB.", "Crop it.")
                self._stored[name] = np.frombuffer(stream.read(count), dtype).reshape(shape, order="F")
            x, y, z = (int(size) for size in self._stored["dimension"].ravel())
        self.shape = x, y, z
        check_shape(self.shape, 4, MAX_LOADED_BYTES)

    def __contains__(self, name: str) -> bool:
        return name in self._stored

    def __getitem__(self, name: str) -> np.ndarray:
        """A matrix, scaled where the file says so."""
        stored = self._stored
        if f"{name}.slope" not in stored:
            return stored[name]
        slope, intercept = stored[f"{name}.slope"], stored.get(f"{name}.inter", np.zeros(1))
        return stored[name] * np.float32(slope.item()) + np.float32(intercept.item())

    def numbered(self, prefix: str) -> list[str]:
        """The names prefix0, prefix1... that the file has."""
        return list(itertools.takewhile(self.__contains__, (f"{prefix}{number}" for number in itertools.count())))

    @cached_property
    def mask_voxels(self) -> np.ndarray:
        """The flat indices, first axis fastest, of the voxels of the file's mask."""
        return np.flatnonzero(self["mask"].reshape(self.shape, order="F").ravel(order="F"))

    def by_voxel(self, name: str, width: int = 1) -> np.ndarray:
        """(X·Y·Z, width), first axis fastest. A matrix that holds only the mask's voxels is filled out with 0."""
        rows = self[name].ravel(order="F").reshape(-1, width)
        count = self.shape[0] * self.shape[1] * self.shape[2]
        if len(rows) == count:
            return rows
        whole = np.zeros((count, width), rows.dtype)
        whole[self.mask_voxels] = rows.reshape(len(self.mask_voxels), width)
        return whole

    @property
    def affine(self) -> np.ndarray:
        if "trans" in self:  # 16 values, row after row
            return self["trans"].astype(np.float64).ravel(order="F").reshape(4, 4)
        width, depth, height = self["voxel_size"].astype(np.float64).ravel() if "voxel_size" in self else np.ones(3)
        affine = np.diag([-width, -depth, height, 1])
        affine[:2, 3] = width * (self.shape[0] - 1), depth * (self.shape[1] - 1)
        return affine

    @property
    def notes(self) -> tuple[str, ...]:
        """What is made up or contradictory in `affine`."""
        if "trans" in self:
            return doubt_of_sizes(self["voxel_size"].ravel(), self.affine) if "voxel_size" in self else ()
        sizes = () if "voxel_size" in self else (Doubt("The file gives no voxel size, so 1 mm is assumed."),)
        return (
            "The file has no transform, so its origin is made up, and other images may not line up with it.",
            *sizes,
        )

    @property
    def vertices(self) -> np.ndarray:
        """The directions (N, 3), in voxel axes, of which the ODFs and the peaks use the first half."""
        if "odf_vertices" not in self:
            return default_vertices()
        return self["odf_vertices"].astype(np.float64).reshape(3, -1).T


def has_matrix(path: Path, wanted: str) -> bool:
    with open_stream(path) as stream, parsing(_KIND):
        for name, (rows, columns), dtype in _headers(stream):
            if name == wanted:
                return True
            stream.seek(stream.tell() + rows * columns * dtype.itemsize)
    return False


def _headers(stream: Any) -> Iterator[tuple[str, tuple[int, int], np.dtype]]:
    """The name, shape and type of each matrix. The caller reads or skips its data before asking for the next."""
    while header := stream.read(_HEADER.size):
        code, rows, columns, imaginary, name_bytes = _HEADER.unpack(header)
        if imaginary or name_bytes > _LONGEST_NAME:
            raise ValueError("not a matrix")
        yield (
            stream.read(name_bytes).partition(b"\0")[0].decode("latin-1"),
            (rows, columns),
            np.dtype(_TYPES[code // 10]),
        )
