"""A TIFF stack, or a folder of TIFF slices, as a `StoredVolume`. Columns are x, rows y and pages z."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from odfviewer.core.boxes import VoxelBox
from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.io.errors import COPY_AGAIN, naming, parsing
from odfviewer.io.source import check_real
from odfviewer.io.volumes.stored import (
    UM_PER_UNIT,
    RawReader,
    Reader,
    StoredVolume,
    cut_short,
    not_one_volume,
    placeholder_doubt,
    spaced,
)

_MOST_CHANNELS = 7
_NO_SIZE = "It does not state its voxel size: a TIFF's resolution tags alone are usually placeholders."

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # its complaints become InputErrors here


@dataclass(frozen=True)
class _PageReader:
    """For pages that only tifffile can unpack."""

    path: Path
    plain: bool

    def fill(self, box: VoxelBox, out: np.ndarray, progress: Progress) -> None:
        x, y, z = box
        with _opened(self.path, self.plain) as tiff:
            pages = tiff.series[0]
            for index, plane in enumerate(out):
                progress(index / len(out))
                plane[:] = pages[z.start + index].asarray(maxworkers=1).reshape(-1, pages.keyframe.imagewidth)[y, x]


@dataclass(frozen=True)
class _SliceReader:
    """One reader of one plane for each z."""

    slices: Sequence[Reader]

    def fill(self, box: VoxelBox, out: np.ndarray, progress: Progress) -> None:
        x, y, z = box
        for index, reader in enumerate(self.slices[z]):
            progress(index / len(out))
            reader.fill((x, y, slice(0, 1)), out[index : index + 1], no_progress)


def open_stack(path: Path, plain: bool = False) -> StoredVolume:
    with _opened(path, plain) as tiff:
        series = tiff.series[0]
        shape, axes = series.get_shape(squeeze=True), series.get_axes(squeeze=True)
        if len(shape) == 2 and len(tiff.series) > 1 and not plain:  # each page was appended as an image of its own
            return open_stack(path, plain=True)
        _check_complete(tiff)
        # Writers of ImageJ's format call an axis that was not named channels, but no scan has that many.
        is_channels = axes[0] == "C" and shape[0] <= _MOST_CHANNELS
        if len(shape) != 3 or "S" in axes or is_channels:
            if len(shape) == 2:
                raise InputError("It holds a single slice.", "Give a stack, or the folder that holds all the slices.")
            raise not_one_volume(shape)
        reader, dtype = _reader_of(tiff, path, plain)
        size, doubt = _voxel_size(tiff)
        packed = isinstance(reader, _PageReader)
        return StoredVolume(path, shape[::-1], dtype, reader, spaced(size), doubt, packed=packed)


def open_slices(folder: Path, progress: Progress) -> StoredVolume:
    """The TIFF files of `folder`, in the order of the numbers in their names."""
    files = [path for path in folder.iterdir() if path.suffix.lower() in (".tif", ".tiff") and path.name[0] != "."]
    if not files:
        fix = "Give a folder of .tif slices, a Zarr store, a TIFF stack or a NIfTI image."
        raise InputError("The folder holds no TIFF slices, and is not Zarr.", fix)
    files.sort(key=lambda path: [int(part) if index % 2 else part for index, part in enumerate(_name_parts(path))])
    _check_numbering(files)
    readers, first = [], None
    for index, path in enumerate(files):
        progress(index / len(files))
        with _opened(path, plain=True) as tiff:
            shape = tiff.series[0].shape
            if len(shape) != 2:
                cause = f"It is not one slice of grey values, but {' × '.join(map(str, shape))}."
                raise InputError(cause, "Keep only the slices in the folder, or give a stack by its own name.")
            reader, dtype = _reader_of(tiff, path, plain=True)
            first = first or (shape, dtype.name)
            if (shape, dtype.name) != first:
                cause = f"It is {shape[1]} × {shape[0]} {dtype.name}, unlike {files[0].name}."
                raise InputError(cause, "Keep only the slices of one volume in the folder.")
        readers.append(reader)
    doubt = "A folder of slices does not state its voxel size."
    packed = any(isinstance(reader, _PageReader) for reader in readers)
    size = (shape[1], shape[0], len(files))
    return StoredVolume(folder, size, dtype, _SliceReader(readers), spaced((1, 1, 1)), doubt, packed=packed)


@contextmanager
def _opened(path: Path, plain: bool) -> Iterator[Any]:
    """With `plain`, the file is just its pages: metadata that groups them, or pulls in other files, is ignored."""
    options: dict[str, Any] = {"is_ome": False, "is_shaped": False} if plain else {}
    with naming(path), path.open("rb") as file, parsing("a TIFF file"), tifffile.TiffFile(file, **options) as tiff:
        yield tiff


def _name_parts(path: Path) -> list[str]:
    """Text and numbers in turn."""
    return re.split(r"([0-9]+)", path.stem)


def _check_numbering(files: Sequence[Path]) -> None:
    """A missing slice or a stray picture would silently bend every direction near it."""
    names = [_name_parts(path) for path in files]
    for path, name in zip(files, names, strict=True):
        if name[::2] != names[len(names) // 2][::2]:
            fix = "Keep only the slices in the folder, named alike but for their numbers."
            raise InputError(f"Its name is unlike that of {files[len(files) // 2].name}.", fix, path)
    counters = [column for column in zip(*(name[1::2] for name in names), strict=True) if len(set(column)) > 1]
    if len(counters) == 1:
        steps = np.diff([int(number) for number in counters[0]])
        for index in np.flatnonzero(steps != steps.min())[:1]:
            cause = f"A slice is missing between {files[index].name} and {files[index + 1].name}."
            raise InputError(cause, "Copy the folder again, or number the slices in even steps.")


def _check_complete(tiff: Any) -> None:
    """tifffile reads a stack that is cut short as a shorter one. Its last page then still points to a next."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    pointer = tiff.filehandle.read(tiff.tiff.offsetsize)
    stated = (tiff.imagej_metadata or {}).get("images", 0)
    if pointer != bytes(tiff.tiff.offsetsize) or stated > tiff.series[0].size // tiff.series[0].keyframe.size:
        raise InputError("The stack is cut short.", COPY_AGAIN)


def _reader_of(tiff: Any, path: Path, plain: bool) -> tuple[Reader, np.dtype]:
    series = tiff.series[0]
    page, dtype = series.keyframe, np.dtype(series.dtype).newbyteorder(tiff.byteorder)
    check_real(dtype)
    if page.compression not in tifffile.TIFF.DECOMPRESSORS or page.predictor not in tifffile.TIFF.UNPREDICTORS:
        name = getattr(page.compression, "name", page.compression)
        fix = "Run pip install imagecodecs, or save it uncompressed."
        raise InputError(f"Its compression ({name}) needs the package imagecodecs.", fix)
    *_, height, width = series.get_shape(squeeze=True)
    if series.dataoffset is not None and page.is_final:
        if series.dataoffset + series.nbytes > tiff.filehandle.size:
            raise cut_short(path)
        return RawReader(path, series.dataoffset, dtype, width, height), dtype
    if page.size != height * width:
        raise InputError("Its slices are stored together in one page.", "Save it with a page for each slice.")
    if page.is_final and not series.is_multifile:
        return _SliceReader([RawReader(path, each.dataoffsets[0], dtype, width, height) for each in series]), dtype
    return _PageReader(path, plain), dtype


def _voxel_size(tiff: Any) -> tuple[Sequence[float], str | None]:
    """Along x, y and z in µm, from OME's or ImageJ's metadata, and why it is not to be believed."""
    numbers: list[Any] = [None]
    if tiff.is_ome:
        image = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]
        pixels = (image[0] if isinstance(image, list) else image)["Pixels"]
        numbers = [pixels.get(f"PhysicalSize{axis}") for axis in "XYZ"]
        units = [pixels.get(f"PhysicalSize{axis}Unit", "µm") for axis in "XYZ"]
    elif imagej := tiff.imagej_metadata:
        ratios = [tiff.pages[0].tags.valueof(f"{axis}Resolution", (0, 1)) for axis in "XY"]
        numbers = [*(length / count if count else None for count, length in ratios), imagej.get("spacing")]
        units = [imagej.get(key, imagej.get("unit")) for key in ("unit", "yunit", "zunit")]
    if not all(isinstance(number, int | float) for number in numbers):
        return (1, 1, 1), _NO_SIZE
    factors = [UM_PER_UNIT.get(str(unit).lower(), 0.0) for unit in units]
    doubt = placeholder_doubt(numbers) if all(factors) else "Its voxel size has no unit of length."
    return ((1, 1, 1) if doubt else np.multiply(numbers, factors).tolist()), doubt
