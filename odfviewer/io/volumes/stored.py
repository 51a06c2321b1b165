"""A volume that may be far larger than memory, and is read a box at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.space.boxes import VoxelBox, shape_of
from odfviewer.io.files.binary import open_stream
from odfviewer.io.files.errors import COPY_AGAIN, FileChanged, naming
from odfviewer.io.files.watching import FileStamp

TIFF_SUFFIXES = (".tif", ".tiff", ".btf")


class Reader(Protocol):
    """Reads boxes of a volume. It holds no open file, so it can go to a worker or to any thread."""

    def fill(self, box: VoxelBox, out: np.ndarray, progress: Progress) -> None:
        """Put the values of `box` into `out` (Z, Y, X)."""


@dataclass(frozen=True, eq=False)
class StoredVolume:
    path: Path
    shape: tuple[int, ...]  # x, y, z
    dtype: np.dtype
    reader: Reader
    affine: np.ndarray  # voxel indices to RAS+ mm, as far as the file says
    doubt: str | None = None  # a sentence on why the affine's voxel size cannot be believed
    placed: bool = False  # the file gives a position in the world, not only a voxel size
    packed: bool = False  # reading a box means unpacking far more than the box
    scaling: tuple[float, float] = (1.0, 0.0)  # value = slope * stored + intercept
    notes: tuple[str, ...] = ()
    rearranged: bool = False  # its axes are not in the format's usual order, or its parts were joined or reordered
    files: tuple[FileStamp, ...] = ()  # checked at every read

    def read_stored(self, box: VoxelBox, progress: Progress = no_progress) -> np.ndarray:
        """The stored values (X, Y, Z) of a box, x fastest, before `scaling`."""
        out = np.empty(shape_of(box)[::-1], self.dtype.newbyteorder("="))
        for stamp in self.files:
            if stamp.has_changed():
                raise FileChanged(stamp.path)
        with naming(self.path):
            self.reader.fill(box, out, progress)
        return out.T

    def scaled(self, stored: np.ndarray) -> np.ndarray:
        slope, intercept = self.scaling
        return stored if self.scaling == (1, 0) else stored * np.float32(slope) + np.float32(intercept)


@dataclass(frozen=True)
class RawReader:
    """Values of `dtype` from byte `offset` of a plain or gzip file: planes of `height` rows of `width`."""

    path: Path
    offset: int
    dtype: np.dtype
    width: int
    height: int

    def fill(self, box: VoxelBox, out: np.ndarray, progress: Progress) -> None:
        # Read, not mapped: mapped pages count as the process's memory, and Dask restarts a worker that has too much.
        x, y, z = box
        rows = np.empty((y.stop - y.start, self.width), self.dtype)
        with open_stream(self.path) as stream:
            for index, plane in enumerate(out):
                progress(index / len(out))
                start = self.offset + ((z.start + index) * self.height + y.start) * self.width * self.dtype.itemsize
                stream.seek(start)
                read_into(stream, rows, self.path)
                plane[:] = rows[:, x]


def read_into(stream: Any, values: np.ndarray, path: Path) -> None:
    if stream.readinto(values.reshape(-1).view(np.uint8).data) != values.nbytes:
        raise cut_short(path)


def cut_short(path: Path) -> InputError:
    return InputError("The file is cut short: it holds less than its header claims.", COPY_AGAIN, path)


def affine_of_spacing(voxel_size: Sequence[float], origin: Sequence[float] = (0, 0, 0)) -> np.ndarray:
    """The affine, to mm, of a volume whose axes are the world's. Both arguments are along x, y and z, in µm."""
    affine = np.diag([*voxel_size, 1000.0])
    affine[:3, 3] = origin
    return affine / 1000


def placeholder_doubt(numbers: Sequence[float]) -> str | None:
    """What is wrong with a voxel size (3,), in the file's own unit, if anything is."""
    sizes = np.asarray(numbers, np.float64)
    if not np.all(np.isfinite(sizes) & (sizes > 0)):
        return "Its voxel size is not a positive number."
    return "Its voxel size is exactly 1, which is usually a placeholder." if np.allclose(sizes, 1, atol=1e-6) else None


def not_one_volume(shape: Sequence[int]) -> InputError:
    sizes = " × ".join(map(str, shape))
    return InputError(
        f"It is not one 3D volume of grey values, but {sizes}.", "Save one channel at one time as a stack."
    )
