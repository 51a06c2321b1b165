"""The header and the numbers of a NRRD file. pynrrd interprets the header.

Its reader of data unpacks all of a file before it checks the size, with no progress and no mapping, so that is done
here. No error quotes the header, whose keys may name a patient.
"""

from __future__ import annotations

import bz2
import io
import math
import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, part_of
from odfviewer.io.files.binary import MAX_LOADED_BYTES, MAX_MAPPED_BYTES, check_shape, file_size
from odfviewer.io.files.errors import COPY_AGAIN, parsing
from odfviewer.io.files.text import read_text
from odfviewer.io.files.watching import map_bytes
from odfviewer.io.source import check_real

KIND = "a NRRD file"

_MAX_HEADER_BYTES = 2**24
_BLOCK = 2**22
_TEXT, _GZIP, _BZIP2 = ("ascii", "text", "txt"), ("gzip", "gz"), ("bzip2", "bz2")
_SPELLINGS = {"datafile": "data file", "lineskip": "line skip", "byteskip": "byte skip"}
_KEEP_TOGETHER = "Keep the data beside the header, under the name that the header gives."


class Header(NamedTuple):
    fields: dict[str, Any]  # the "name: value" lines, parsed
    keys: dict[str, str]  # the "key:=value" lines
    listed: list[str]  # the data files that follow "data file: LIST"
    size: int  # in bytes


def read_header(path: Path) -> Header:
    """The header of a .nrrd or .nhdr file."""
    import nrrd

    lines, size = _header_lines(path)
    if not lines or not re.fullmatch(r"NRRD00[0-9.]+", lines[0]):
        raise InputError("It is not a NRRD file, whatever its name.", "Give it its true suffix, or convert it.")
    fields: dict[str, str] = {}
    keys, listed = {}, []
    for line in lines[1:]:
        name, _, value = line.partition(":")
        if fields.get("data file", "").split()[:1] == ["LIST"]:
            listed.append(line)
        elif line.startswith("#"):
            continue
        elif value.startswith("="):  # kept apart, since Slicer writes a key with the name of a field
            keys[name.strip()] = value[1:].strip()
        else:
            name = name.strip().lower()
            fields[_SPELLINGS.get(name, name)] = re.sub(r"\([^)]*\)", _without_spaces(name), value.strip())
    for name in ("type", "sizes", "encoding"):
        if not fields.get(name):
            raise InputError(f"Its header is cut short or damaged: it has no '{name}'.", COPY_AGAIN)
    with parsing(KIND):
        parsed = nrrd.read_header(["NRRD0005", *(f"{name}: {value}" for name, value in fields.items())])
    return Header(dict(parsed), keys, listed, size)


def _without_spaces(name: str) -> Any:
    """Remove the spaces inside a header's vectors, which the format allows and pynrrd does not."""
    return lambda match: match[0] if name == "data file" else "".join(match[0].split())


def _header_lines(path: Path) -> tuple[list[str], int]:
    size = file_size(path)
    if path.suffix.lower() == ".nhdr" and size <= _MAX_HEADER_BYTES:  # plain text, which people edit
        with path.open("rb") as file:
            is_detached = re.search(rb"(?i)data ?file", file.read().replace(b"\0", b""))
        if is_detached:
            return [line.strip() for line in read_text(path).splitlines() if line.strip()], size
    lines = []
    with path.open("rb") as file:
        while line := file.readline(_MAX_HEADER_BYTES).strip():
            if file.tell() > _MAX_HEADER_BYTES:
                raise InputError("Its header has no end.", COPY_AGAIN)
            lines.append(line.decode("utf-8-sig", errors="replace"))
        return lines, file.tell()


def read_values(path: Path, header: Header, progress: Progress) -> np.ndarray:
    """The array, with its axes in the header's order. One raw file is only mapped."""
    fields = header.fields
    shape, encoding = [int(size) for size in fields["sizes"]], fields["encoding"].lower()
    if encoding not in ("raw", *_TEXT, *_GZIP, *_BZIP2):
        raise InputError("Its encoding is not raw, text, gzip or bzip2.", "Save it again as raw or gzip.")
    dtype = _dtype(fields, encoding)
    files = list(_data_files(path, header)) if "data file" in fields else [path]
    is_mapped = encoding == "raw" and len(files) == 1
    count = check_shape(shape, dtype.itemsize, MAX_MAPPED_BYTES if is_mapped else MAX_LOADED_BYTES)
    if not files or math.prod(shape) % len(files):
        raise InputError("The number of its data files does not fit its sizes.", COPY_AGAIN)
    start = 0 if "data file" in fields else header.size
    parts = []
    for number, file in enumerate(files):
        share = part_of(progress, number / len(files), (number + 1) / len(files))
        part = _read_part(file, start, count // len(files), dtype, fields, share)
        parts.append(part if is_mapped or encoding != "raw" else part.copy())  # a mapping holds its file open
    return (parts[0] if len(parts) == 1 else np.concatenate(parts)).reshape(shape[::-1]).T


def _dtype(fields: dict[str, Any], encoding: str) -> np.dtype:
    """The NumPy type of the header's values. pynrrd knows their many names, but tells only by reading one."""
    import nrrd

    one = {"type": fields["type"].lower(), "dimension": 1, "sizes": np.array([1]), "encoding": "raw"}
    if "endian" in fields or encoding in _TEXT:
        one["endian"] = fields.get("endian", "little").lower()
    with parsing(KIND):
        dtype = nrrd.read_data(one, io.BytesIO(bytes(8))).dtype
    check_real(dtype)
    return dtype


def _data_files(path: Path, header: Header) -> Iterator[Path]:
    entry = header.fields["data file"]
    names: Any = header.listed or [entry]
    if match := re.fullmatch(r"([^%]*%0?[0-9]?d[^%\s]*)\s+(-?\d+)\s+(-?\d+)\s+(-?[1-9]\d*)(\s+\d+)?", entry):
        first, last, step = map(int, match.group(2, 3, 4))
        names = (match[1] % number for number in range(first, last + (1 if step > 0 else -1), step))
    for name in names:
        named = PureWindowsPath(name)  # it takes either kind of slash
        # A header may not reach out of its folder. One that was moved with its data still finds it.
        file = path.parent.joinpath(*([named.name] if named.anchor or ".." in named.parts else named.parts))
        if "\0" in name or not file.is_file():
            raise InputError("The data file that its header names is missing.", _KEEP_TOGETHER)
        yield file


def _read_part(
    file: Path, start: int, count: int, dtype: np.dtype, fields: dict[str, Any], progress: Progress
) -> np.ndarray:
    """The flat values that take `count` bytes, from one file."""
    encoding, skip, size = fields["encoding"].lower(), fields.get("byte skip", 0), file_size(file)
    too_short = InputError(f"The data is cut short: the header claims {count:,} bytes, more than it holds.", COPY_AGAIN)
    if skip < (0 if encoding in _TEXT else -1):
        raise InputError("The 'byte skip' of its header does not fit its encoding.", "Save it again.")
    progress(0.0)
    with file.open("rb") as stream:
        stream.seek(start)
        for _ in range(fields.get("line skip", 0)):
            if not stream.readline(_MAX_HEADER_BYTES):
                raise too_short
        if encoding == "raw":
            offset = size - count if skip == -1 else stream.tell() + skip
            if not stream.tell() <= offset <= size - count:
                raise too_short
            return map_bytes(file, offset, count).view(dtype)
        if encoding in _TEXT:
            stream.seek(skip, io.SEEK_CUR)
            with parsing(KIND):
                values = np.array(stream.read().replace(b",", b" ").split(), np.float64).astype(dtype)
        else:
            with parsing(KIND):
                values = _unpack(stream, encoding, skip, count, progress)
    if values.nbytes < count:
        raise too_short
    if values.nbytes > count:
        raise InputError("It holds more values than its header's sizes say.", "Correct the sizes, or save it again.")
    return values.view(dtype)


def _unpack(stream: Any, encoding: str, skip: int, count: int, progress: Progress) -> np.ndarray:
    """The unpacked bytes, but no more than `count` + 1 of them. A `skip` of -1 asks for the last ones."""
    from isal import igzip

    most = count + (_MAX_HEADER_BYTES if skip == -1 else 0)  # another format's header may come first
    block, done = np.empty(most + 1, np.uint8), 0  # pages cost memory only as real data arrives
    with (igzip if encoding in _GZIP else bz2).open(stream, "rb") as unpacked:
        if skip > 0:
            unpacked.seek(skip)
        try:
            while done <= most and (received := unpacked.readinto(block[done : done + _BLOCK].data)):
                done += received
                progress(min(done / count, 1))
        except EOFError:
            return block[:0]
    block.flags.writeable = False
    return block[done - count if count <= done <= most else 0 : done]
