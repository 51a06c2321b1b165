"""MRtrix images: .mif, .mif.gz and .mih. No error quotes the header, whose comments may name a patient."""

from __future__ import annotations

import io
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, part_of
from odfviewer.core.space.frames import voxel_sizes
from odfviewer.io.files.binary import MAX_LOADED_BYTES, check_shape, file_size, open_stream, read_block
from odfviewer.io.files.errors import COPY_AGAIN
from odfviewer.io.files.text import read_text
from odfviewer.io.formats.directions import from_angles
from odfviewer.io.formats.geometry import doubt_of_sizes
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, StoredGradients, check_real, four_axes

Header = dict[str, list[str]]

_MAGIC = "mrtrix image"
_MAX_HEADER_BYTES = 2**24
_MAX_AXES = 16
_DATATYPE = re.compile(r"(u?int(?:8|16|32|64)|c?float(?:32|64))(le|be)?")


def read_mif(path: Path, _settings: InputSettings, progress: Progress) -> Source:
    header, header_bytes = _read_header(path)
    sizes = _rows(header, "dim")[-1]
    if len(sizes) > _MAX_AXES or not np.all(np.isfinite(sizes) & (sizes == np.floor(sizes))):
        raise _bad_entry("dim")
    shape = [int(size) for size in sizes]
    slowest_first, backwards = _layout(header, len(shape))
    flat = _read_data(path, header, header_bytes, shape, progress)
    stored = flat.reshape([shape[axis] for axis in slowest_first])
    values = four_axes(np.flip(stored.transpose(np.argsort(slowest_first)), backwards))
    intercept, slope = _rows(header, "scaling", (2,))[-1] if "scaling" in header else (0.0, 1.0)
    if not np.isfinite([intercept, slope]).all():
        raise _bad_entry("scaling")

    notes: list[str] = []
    scheme = _optional_rows(header, "dw_scheme", range(4, 16), notes)
    directions = _optional_rows(header, "directions", (2, 3), notes)
    affine = _affine(header, values.shape[:3])
    notes += doubt_of_sizes(np.append(_rows(header, "vox")[-1], [1, 1])[:3], affine)
    on_disk = [axis for axis in slowest_first[::-1] if axis < 3] + list(range(len(shape), 3))
    return Source(
        values,
        affine,
        scaling=(float(slope), float(intercept)),
        gradients=None if scheme is None else StoredGradients(scheme[:, 3], scheme[:, :3], "world", certain=True),
        directions=from_angles(directions) if directions is not None and directions.shape[1] == 2 else directions,
        notes=tuple(notes),
        made_by=frozenset(map(_command_in, header.get("command_history", ()))),
        stored_affine=(affine * [-1 if axis in backwards and axis < 3 else 1 for axis in range(4)])[:, [*on_disk, 3]],
    )


def write_mif(file: BinaryIO, values: np.ndarray, affine: np.ndarray) -> None:
    """Write the header for `values`, which are little-endian; the data must follow, first axis fastest."""
    sizes = voxel_sizes(affine)
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind]
    lines = [
        _MAGIC,
        "dim: " + ",".join(map(str, values.shape)),
        "vox: " + ",".join(map(str, [*sizes, *[1] * (values.ndim - 3)])),
        "layout: " + ",".join(f"+{axis}" for axis in range(values.ndim)),
        f"datatype: {kind}{8 * values.itemsize}{'LE' if values.itemsize > 1 else ''}",
        *("transform: " + ",".join(map(str, row)) for row in affine[:3] / [*sizes, 1]),
    ]
    text = "\n".join(lines)
    offset = (len(text) // 16 + 3) * 16  # room for the last two lines
    file.write(f"{text}\nfile: . {offset}\nEND\n".encode().ljust(offset, b"\0"))


def _read_header(path: Path) -> tuple[Header, int]:
    """The entries, and the number of bytes that they take."""
    if path.suffix.lower() == ".mih":  # plain text, which people edit
        return _parse_header(io.StringIO(read_text(path), newline=None)), file_size(path)
    with open_stream(path) as stream:
        return _parse_header(_lines(stream)), stream.tell()


def _lines(stream: BinaryIO) -> Iterator[str]:
    yield stream.readline(64).decode(errors="replace")
    while line := stream.readline(_MAX_HEADER_BYTES):
        if stream.tell() > _MAX_HEADER_BYTES:
            raise InputError("Its header has no end.", COPY_AGAIN)
        yield line.decode(errors="replace")


def _parse_header(lines: Iterator[str]) -> Header:
    if next(lines, "").strip().lower() != _MAGIC:
        raise InputError("It is not an MRtrix image, whatever its name.", "Give it its true suffix, or convert it.")
    header: Header = {}
    for line in itertools.takewhile(lambda line: line.strip() != "END", lines):
        key, colon, value = line.partition("#")[0].partition(":")
        if colon:
            header.setdefault(key.strip().lower(), []).append(value.strip())
    return header


def _command_in(history: str) -> str:
    """The program's name, which may be given with its folder and `.exe`."""
    return PureWindowsPath(history.partition(" ")[0].strip("'\"")).stem


def _bad_entry(key: str) -> InputError:
    return InputError(f"The '{key}' entry of its header is missing or damaged.", COPY_AGAIN)


def _entries(header: Header, key: str) -> list[str]:
    if key not in header:
        raise _bad_entry(key)
    return header[key]


def _rows(header: Header, key: str, widths: tuple[int, ...] | range | None = None) -> np.ndarray:
    try:
        rows = np.array([[float(word) for word in entry.split(",")] for entry in _entries(header, key)])
    except ValueError:
        raise _bad_entry(key) from None
    if widths and rows.shape[1] not in widths:
        raise _bad_entry(key)
    return rows


def _optional_rows(header: Header, key: str, widths: tuple[int, ...] | range, notes: list[str]) -> np.ndarray | None:
    """The rows of a header entry that may be wrong, since MRtrix3 hands it down to every derived image."""
    entries = [entry for entry in header.get(key, ()) if entry]
    try:
        return _rows({key: entries}, key, widths) if entries else None
    except InputError:
        notes.append(f"The '{key}' entry of its header is damaged, and was ignored.")
        return None


def _layout(header: Header, axis_count: int) -> tuple[list[int], tuple[int, ...]]:
    """The axes from slowest to fastest on disk, and those that are stored backwards."""
    words = [word.strip() for word in _entries(header, "layout")[-1].split(",")]
    if len(words) != axis_count or not all(re.fullmatch(r"[+-]?[0-9]{1,2}", word) for word in words):
        raise _bad_entry("layout")
    ranks = [abs(int(word)) for word in words]
    if len(set(ranks)) != axis_count:
        raise _bad_entry("layout")
    backwards = tuple(axis for axis, word in enumerate(words) if word.startswith("-"))  # -0 is not +0
    return sorted(range(axis_count), key=lambda axis: -ranks[axis]), backwards


def _dtype(name: str) -> np.dtype:
    match = _DATATYPE.fullmatch(name)
    if not match:
        raise _bad_entry("datatype")
    dtype = np.dtype("complex64" if name.startswith("c") else match[1])
    check_real(dtype)
    return dtype.newbyteorder({"le": "<", "be": ">", None: "="}[match[2]])  # type: ignore[arg-type]


def _read_data(path: Path, header: Header, header_bytes: int, shape: list[int], progress: Progress) -> np.ndarray:
    """Every value, flat, in the order on disk."""
    datatype = _entries(header, "datatype")[-1].lower()
    is_bits = datatype == "bit"
    dtype = np.dtype(np.uint8) if is_bits else _dtype(datatype)
    places = [_place(path, entry, header_bytes) for entry in _entries(header, "file")]
    if is_bits or len(places) > 1:
        check_shape(shape, dtype.itemsize, MAX_LOADED_BYTES)
    count, rest = divmod(math.prod(shape), len(places))
    if rest:
        raise _bad_entry("file")
    part_shape = shape if len(places) == 1 else [1, 1, 1, count]
    parts = []
    for number, (file, offset) in enumerate(places):
        share = part_of(progress, number / len(places), (number + 1) / len(places))
        block = read_block(file, offset, part_shape, 1 / 8 if is_bits else dtype.itemsize, share)
        parts.append(np.unpackbits(block, count=count) if is_bits else block.view(dtype))
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _place(path: Path, entry: str, header_bytes: int) -> tuple[Path, int]:
    """The file and the offset that a `file` entry names."""
    match = re.fullmatch(r"([^\0]+?)(?:\s+([0-9]{1,18}))?", entry)
    if not match:
        raise _bad_entry("file")
    name, offset = match[1], int(match[2] or 0)
    if name == ".":
        if offset < header_bytes:
            raise _bad_entry("file")
        return path, offset
    if PureWindowsPath(name).name != name or name == "..":  # either kind of slash
        raise InputError("Its header names a data file in another folder.", "Keep the data beside the header.")
    if not path.with_name(name).exists():
        raise InputError("The data file in its 'file' entry is missing.", "Keep the data beside the header.")
    return path.with_name(name), offset


def _affine(header: Header, shape: tuple[int, ...]) -> np.ndarray:
    sizes = np.append(_rows(header, "vox")[-1], [1, 1])[:3]
    if not np.all(np.isfinite(sizes) & (sizes > 0)):
        raise _bad_entry("vox")
    affine = np.diag([*sizes, 1.0])
    with np.errstate(all="ignore"):  # Source refuses what overflows
        if "transform" not in header:
            affine[:3, 3] = -sizes * (np.array(shape) - 1) / 2  # MRtrix3 centres such an image
            return affine
        transform = _rows(header, "transform", (4,))
        if len(transform) < 3:
            raise _bad_entry("transform")
        affine[:3] = transform[:3] * [*sizes, 1]
    return affine
