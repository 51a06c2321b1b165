"""Files of named arrays: .npy, .npz, MATLAB and HDF5. Only plain numbers are read; nothing is unpickled."""

from __future__ import annotations

import math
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
from odfviewer.io.binary import MAX_LOADED_BYTES, check_shape, read_block
from odfviewer.io.errors import COPY_AGAIN, parsing
from odfviewer.io.source import check_real

_MATLAB_NUMBERS = {"double", "single", "logical"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}


@dataclass(frozen=True)
class Variable:
    """An array that is read only when wanted."""

    shape: tuple[int, ...]
    item_bytes: int
    read: Callable[[], np.ndarray]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def load(self) -> np.ndarray:
        check_shape(self.shape or (1,), self.item_bytes, MAX_LOADED_BYTES)
        values = np.asarray(self.read())
        check_real(values.dtype)
        return values


Variables = dict[str, Variable]


def load_npy(path: Path) -> np.ndarray:
    """The array of a .npy file, mapped."""
    with path.open("rb") as file, parsing("a .npy file"):
        shape, fortran_order, dtype = _npy_header(file)
        offset = file.tell()
    check_real(dtype)
    flat = read_block(path, offset, shape or (1,), dtype.itemsize, no_progress).view(dtype)
    return flat.reshape(shape, order="F" if fortran_order else "C")


@contextmanager
def open_variables(path: Path) -> Iterator[Variables]:
    """The numeric arrays of a .npz or .mat file, by name."""
    if path.suffix.lower() == ".npz":
        with path.open("rb") as file, parsing("a .npz file"), zipfile.ZipFile(file) as archive:
            yield _npz_variables(archive)
        return
    with path.open("rb") as file, parsing("a MATLAB file"):
        start = file.read(520)
        if b"\x89HDF" not in (start[:4], start[512:516]):
            yield _matlab_variables(file)
            return
        import h5py

        with h5py.File(file) as root:
            yield hdf5_variables(root, transposed=True)


def hdf5_variables(group: Any, transposed: bool = False) -> Variables:
    """The numeric datasets under an h5py group, as "outer.inner". MATLAB stores each `transposed`."""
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
            variables[name.replace("/", ".")] = Variable(shape, item.dtype.itemsize, partial(read, item))

    group.visititems(add)
    return variables


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0)(file)


def _npz_variables(archive: zipfile.ZipFile) -> Variables:
    def read(member: zipfile.ZipInfo) -> np.ndarray:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    variables = {}
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as file:
                shape, _, dtype = _npy_header(file)
            if dtype.kind in "buifc":
                if math.prod(shape) * dtype.itemsize > member.file_size:
                    raise InputError("An array's header claims more data than the file holds.", COPY_AGAIN)
                variables[member.filename.removesuffix(".npy")] = Variable(shape, dtype.itemsize, partial(read, member))
    return variables


def _matlab_variables(file: IO[bytes]) -> Variables:
    """Of MATLAB's formats before 7.3. The fields of a plain struct are named "struct.field"."""
    from scipy.io import loadmat, whosmat

    def read(name: str) -> np.ndarray:
        file.seek(0)
        return loadmat(file, variable_names=[name])[name]

    file.seek(0)
    variables = {}
    for name, shape, kind in whosmat(file):
        if kind in _MATLAB_NUMBERS:
            variables[name] = Variable(tuple(map(int, shape)), 8 if kind == "double" else 4, partial(read, name))
        elif kind == "struct" and shape == (1, 1):
            record = read(name)[0, 0]
            for field in getattr(getattr(record, "dtype", None), "names", None) or ():
                value = record[field]
                if isinstance(value, np.ndarray) and value.dtype.kind in "buif":
                    variables[f"{name}.{field}"] = Variable(value.shape, value.itemsize, value.view)
    return variables
