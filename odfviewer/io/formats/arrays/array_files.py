"""Files of named arrays: .npy, .npz, MATLAB and HDF5. Only plain numbers are read; nothing is unpickled."""

from __future__ import annotations

import math
import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import no_progress
from odfviewer.io.files.binary import MAX_LOADED_BYTES, MAX_MAPPED_BYTES, check_shape, file_size, read_block
from odfviewer.io.files.errors import COPY_AGAIN, parsing
from odfviewer.io.files.watching import map_bytes
from odfviewer.io.formats.arrays.hdf5 import open_hdf5
from odfviewer.io.formats.arrays.matlab import mat5_arrays
from odfviewer.io.source import check_real

_SMALL_BYTES = 2**20  # an archive's smaller arrays are read, not mapped


@dataclass(frozen=True)
class Variable:
    """An array that is read only when wanted."""

    shape: tuple[int, ...]
    item_bytes: int
    read: Callable[[], np.ndarray]
    is_mapped: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def load(self) -> np.ndarray:
        check_shape(self.shape or (1,), self.item_bytes, MAX_MAPPED_BYTES if self.is_mapped else MAX_LOADED_BYTES)
        values = np.asarray(self.read())
        check_real(values.dtype)
        return values


Variables = dict[str, Variable]


def load_npy(path: Path) -> np.ndarray:
    """The array of a .npy file, mapped."""
    with path.open("rb") as file, parsing("a .npy file"):
        shape, fortran_order, dtype = _npy_header(file)
        offset = file.tell()
    return _mapped(path, offset, shape, dtype, fortran_order).read()


def _mapped(path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype, fortran_order: bool) -> Variable:
    def read() -> np.ndarray:
        check_real(dtype)
        flat = read_block(path, offset, shape or (1,), dtype.itemsize, no_progress).view(dtype)
        return flat.reshape(shape, order="F" if fortran_order else "C")

    return Variable(shape, dtype.itemsize, read, is_mapped=True)


@contextmanager
def open_variables(path: Path) -> Iterator[Variables]:
    """The numeric arrays of a .npz or .mat file, by name."""
    if path.suffix.lower() == ".npz":
        with path.open("rb") as file, parsing("a .npz file"), zipfile.ZipFile(file) as archive:
            yield _npz_variables(path, archive)
        return
    with path.open("rb") as file, parsing("a MATLAB file"):
        start = file.read(520)
        if b"\x89HDF" not in (start[:4], start[512:516]):
            yield _matlab_variables(path, file, is_version_4=0 in start[:4])
            return
        with hdf5_variables(path, transposed=True) as variables:
            yield variables


@contextmanager
def hdf5_variables(path: Path, transposed: bool = False) -> Iterator[Variables]:
    """The numeric datasets of an HDF5 file, as "outer.inner". MATLAB stores each `transposed`."""
    with open_hdf5(path) as reader:

        def read(number: int) -> np.ndarray:
            return reader.read(number).T if transposed else reader.read(number)

        variables = {}
        for number, dataset in enumerate(reader.datasets):
            shape, dtype = tuple(dataset["shape"][:: -1 if transposed else 1]), np.dtype(dataset["dtype"])
            variables[dataset["name"].replace("/", ".")] = (
                _mapped(path, dataset["offset"], shape, dtype, transposed)
                if dataset["offset"] is not None and math.prod(shape) * dtype.itemsize > _SMALL_BYTES
                else Variable(shape, dtype.itemsize, partial(read, number))
            )
        yield variables


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0)(file)


def _npz_variables(path: Path, archive: zipfile.ZipFile) -> Variables:
    def read(member: zipfile.ZipInfo) -> np.ndarray:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    variables = {}
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as file:
                shape, fortran_order, dtype = _npy_header(file)
                header_bytes = file.tell()
            if dtype.kind in "buifc":
                if math.prod(shape) * dtype.itemsize > member.file_size - header_bytes:
                    raise InputError("An array's header claims more data than the file holds.", COPY_AGAIN)
                variables[member.filename.removesuffix(".npy")] = (
                    _mapped(path, _member_offset(path, member) + header_bytes, shape, dtype, fortran_order)
                    if member.compress_type == zipfile.ZIP_STORED and member.file_size > _SMALL_BYTES
                    else Variable(shape, dtype.itemsize, partial(read, member))
                )
    return variables


def _member_offset(path: Path, member: zipfile.ZipInfo) -> int:
    """Where a member's bytes start: after its own header, whose length the archive's directory does not give."""
    with path.open("rb") as file:
        file.seek(member.header_offset)
        name_bytes, extra_bytes = struct.unpack("<26xHH", file.read(30))
        return file.tell() + name_bytes + extra_bytes


def _matlab_variables(path: Path, file: IO[bytes], is_version_4: bool) -> Variables:
    if is_version_4:
        from scipy.io import loadmat

        file.seek(0)
        arrays = {name: values for name, values in loadmat(file).items() if isinstance(values, np.ndarray)}
        return {name: Variable(a.shape, a.itemsize, a.view) for name, a in arrays.items() if a.dtype.kind in "buifc"}
    content = map_bytes(path, 0, file_size(path))
    return {name: Variable(shape, 4, read) for name, shape, read in mat5_arrays(content)}  # none can exceed 4 GiB
