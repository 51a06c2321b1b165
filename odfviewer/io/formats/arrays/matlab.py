"""The numeric arrays of a MATLAB v5 file. SciPy's reader cannot map them, and one damaged byte can crash it."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from odfviewer.io.source import check_real

Array = tuple[str, tuple[int, ...], Callable[[], np.ndarray]]  # name, shape, and what reads it

_HEADER_BYTES = 128
_PEEK_BYTES = 1024  # more than an array's flags, shape and name take
_LARGEST_ELEMENT = 2**32 + 8
_COMPRESSED = 15
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_STRUCT, _NUMERIC = 2, range(6, 16)
_COMPLEX_FLAG = 0x800


def mat5_arrays(content: np.ndarray) -> Iterator[Array]:
    """The arrays in a file's bytes (uint8), a struct's as "struct.field". Damage may raise any error."""
    order = {b"IM": "<", b"MI": ">"}[content[_HEADER_BYTES - 2 : _HEADER_BYTES].tobytes()]
    for kind, data in _elements(content[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            yield from _arrays(_inflate(data, _PEEK_BYTES), partial(_inflate, data, _LARGEST_ELEMENT), order)
        else:
            yield from _arrays(data, data.view, order)


def _elements(data: np.ndarray, order: str) -> Iterator[tuple[int, np.ndarray]]:
    """The type and the bytes of each element in turn."""
    while len(data) >= 8:
        kind, size = struct.unpack_from(order + "II", data[:8].tobytes())
        if kind >> 16:  # up to four bytes share the eight of their tag
            yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
            data = data[8:]
            continue
        if size > len(data) - 8:
            raise EOFError
        yield kind, data[8 : 8 + size]
        data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _inflate(data: np.ndarray, limit: int) -> np.ndarray:
    """The start of the array in a compressed element, without its tag."""
    return np.frombuffer(zlib.decompressobj().decompress(data[: 4 * limit].data, limit), np.uint8)[8:]


def _arrays(start: np.ndarray, whole: Callable[[], np.ndarray], order: str, name: str = "") -> Iterator[Array]:
    """The numeric arrays in the element whose bytes begin with `start`. A struct's field has a `name`."""
    if not len(start):
        return
    head = (data for _, data in _elements(start, order))
    flags = int(next(head).view(order + "u4")[0])
    kind = flags & 0xFF
    if kind not in _NUMERIC and (kind != _STRUCT or name):
        return
    shape = tuple(map(int, next(head).view(order + "i4")))
    name = name or _text(next(head))

    def rest() -> list[tuple[int, np.ndarray]]:
        return list(_elements(whole(), order))[3:]

    def read() -> np.ndarray:
        check_real(np.dtype(complex if flags & _COMPLEX_FLAG else float))
        ((stored_type, data),) = rest()
        return data.view(order + _TYPES[stored_type]).reshape(shape, order="F")

    if kind in _NUMERIC and name:  # the array with no name is MATLAB's own workspace
        yield name, shape, read
    elif kind == _STRUCT and shape == (1, 1):
        width, names, *fields = (data for _, data in rest())
        for label, field in zip(names.reshape(-1, width.view(order + "i4")[0] or 1), fields, strict=True):
            yield from _arrays(field, field.view, order, f"{name}.{_text(label)}")


def _text(data: np.ndarray) -> str:
    return data.tobytes().partition(b"\0")[0].decode("latin-1")
