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
from typing import IO, Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import no_progress
from odfviewer.io.binary import MAX_LOADED_BYTES, MAX_MAPPED_BYTES, check_shape, file_size, read_block
from odfviewer.io.errors import COPY_AGAIN, parsing
from odfviewer.io.formats.matlab import mat5_arrays
from odfviewer.io.source import check_real
from odfviewer.io.watching import map_bytes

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
        import h5py

        with h5py.File(file) as root:
            yield hdf5_variables(path, root, transposed=True)


def hdf5_variables(path: Path, root: Any, transposed: bool = False) -> Variables:
    """The numeric datasets of the h5py file `root`, as "outer.inner". MATLAB stores each `transposed`."""
    variables = {}

    def read(dataset: Any) -> np.ndarray:
        return dataset[()].T if transposed else dataset[()]

    def add(name: str, item: Any) -> None:
        if not getattr(item, "shape", None) or item.dtype.kind not in "buif" or name.startswith("#"):
            return
        if item.external or item.is_virtual:  # their data would come from other files
            return
        if item.attrs.get("MATLAB_class") not in (b"char", "char") and "MATLAB_empty" not in item.attrs:
            shape = item.shape[::-1] if transposed else item.shape
            offset = item.id.get_offset()  # None if it is stored in chunks
            is_plain = offset is not None and item.id.get_storage_size() == item.nbytes > _SMALL_BYTES
            variables[name.replace("/", ".")] = (
                _mapped(path, offset, shape, item.dtype, transposed)
                if is_plain
                else Variable(shape, item.dtype.itemsize, partial(read, item))
            )

    root.visititems(add)
    return variables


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
