"""A TIFF stack, or a folder of TIFF slices, as a `StoredVolume`. Columns are x, rows y and pages z."""

from __future__ import annotations

import json
import logging
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from odfviewer.core.errors import InputError
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.space.boxes import VoxelBox
from odfviewer.io.files.errors import COPY_AGAIN, Doubt, naming, parsing
from odfviewer.io.source import check_real
from odfviewer.io.volumes.slice_names import MOST_CHANNELS, doubts_of_strays, sort_slices, words_and_numbers
from odfviewer.io.volumes.stored import (
    TIFF_SUFFIXES,
    RawReader,
    Reader,
    StoredVolume,
    affine_of_spacing,
    cut_short,
    not_one_volume,
)
from odfviewer.io.volumes.tiff_size import voxel_size

_NOT_DEPTH = {"T": "time", "C": "channels", "E": "wavelengths", "A": "angles", "R": "tiles", "M": "tiles"}

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # its complaints become InputErrors here


@dataclass(frozen=True)
class _PageReader:
    """Reads TIFF pages that only tifffile can unpack."""

    path: Path
    plain: bool
    series: int = 0
    numbers: tuple[int, ...] = ()  # of the file's pages, in place of a series

    def fill(self, box: VoxelBox, out: np.ndarray, progress: Progress) -> None:
        x, y, z = box
        with _opened(self.path, self.plain) as tiff:
            for index, plane in enumerate(out):
                progress(index / len(out))
                at = z.start + index
                page = tiff.pages[self.numbers[at]] if self.numbers else tiff.series[self.series][at]
                plane[:] = page.asarray(maxworkers=1).reshape(-1, page.keyframe.imagewidth)[y, x]


@dataclass(frozen=True)
class _SliceReader:
    """Reads a volume through a separate reader for each slice along z."""

    slices: Sequence[Reader]

    def fill(self, box: VoxelBox, out: np.ndarray, progress: Progress) -> None:
        x, y, z = box
        for index, reader in enumerate(self.slices[z]):
            progress(index / len(out))
            reader.fill((x, y, slice(0, 1)), out[index : index + 1], no_progress)


@dataclass(frozen=True)
class _TurnedReader:
    """Reads a stack whose axes are in another order. `axes` are its own for x, y and z, columns first."""

    stored: Reader
    axes: tuple[int, ...]

    def fill(self, box: VoxelBox, out: np.ndarray, progress: Progress) -> None:
        back = np.argsort(self.axes)
        self.stored.fill(tuple(box[axis] for axis in back), out.T.transpose(back).T, progress)


def open_stack(path: Path, as_slices: bool = False) -> StoredVolume:
    """The file's first stack. Pages that were appended one by one or in slabs are joined."""
    notes: list[str] = []
    with _opened(path, plain=False) as tiff:
        stacks = (number for number, one in enumerate(tiff.series) if one.size > one.keyframe.size)
        number = next(stacks, max(range(len(tiff.series)), key=lambda number: tiff.series[number].size))
        series = tiff.series[number]
        _check_complete(tiff)
        parts = _parts(tiff, series, notes)
        for part in (one for one in parts if one is series or not _is_planar_slab(one.keyframe, series.keyframe)):
            _check_axes(part, notes, as_slices)
        reader, dtype = _reader_of(tiff, path, False, number)
        *_, height, width = _squeezed(series)[0]
        depth = sum(part.size for part in parts) // (height * width)
        apart = [one for one in tiff.series if one not in parts and _is_like(one.keyframe, series.keyframe)]
        if len(parts) > 1 or (not tiff.is_ome and not apart and len(tiff.pages) not in (1, depth)):
            left_out = {page.offset for one in apart for page in one if page is not None}
            reader, depth = _joined(path, series.keyframe, dtype, depth, left_out)
        if tiff.is_ome and (stray := _pages_outside_ome(tiff, series.keyframe)):
            cause = f"Pages that its OME description does not list were left out: {stray}."
            notes.append(Doubt(f"{cause} If they are more of its slices, save all as one stack."))
        if depth == 1:
            raise InputError("It holds a single slice.", "Give a stack, or the folder that holds all the slices.")
        if len(parts) < depth > series.size // (height * width):
            notes.append(f"It was written in several parts, which are joined in their order into {depth} slices.")
        size, doubt = voxel_size(tiff, number, notes)
        packed, shape = isinstance(reader, _PageReader), (width, height, depth)
        if sorted(names := _squeezed(series)[1]) == list("XYZ") and names != "ZYX":
            axes = tuple(names[::-1].index(name) for name in "XYZ")
            reader, shape = _TurnedReader(reader, axes), tuple(shape[axis] for axis in axes)  # type: ignore[assignment]
        notes = list(dict.fromkeys(notes))
        is_plain = math.prod(shape) == tiff.series[0].size or (tiff.series[0].ndim == 2 and depth == len(tiff.pages))
        rearranged = isinstance(reader, _TurnedReader) or not is_plain
        return StoredVolume(
            path,
            shape,
            dtype,
            reader,
            affine_of_spacing(size),
            doubt,
            packed=packed,
            notes=tuple(notes),
            rearranged=rearranged,
        )


def _pages_outside_ome(tiff: Any, like: Any) -> int:
    """How many pages `like` the stack's belong to no image, as those do that were appended later."""
    others = (tiff.pages.get(at) for at in range(sum(map(len, tiff.series)), len(tiff.pages)))
    return sum(_is_like(page, like) for page in others)


def _parts(tiff: Any, main: Any, notes: list[str]) -> list[Any]:
    """The series that make up the volume."""
    page = main.keyframe
    alike = [one for one in tiff.series if _is_like(one.keyframe, page)]
    if tiff.is_ome and main.size > page.size:  # OME's images are separate things, such as positions on a slide
        if len(tiff.series) > 1:
            place = f"number {tiff.series.index(main) + 1} of its {len(tiff.series)} images"
            notes.append(Doubt(f"Only {place} is used. To use another, save it as a file of its own."))
        return [main]
    others = [one for one in tiff.series if one not in alike]
    alike = _of_one_volume(alike, main, notes)
    area = page.imagelength * page.imagewidth
    for one in others:
        if one.size > one.keyframe.size or one.keyframe.imagelength * one.keyframe.imagewidth > area / 2:
            sizes = [f"{' × '.join(map(str, each.shape))} {each.dtype}" for each in (main, one)]
            cause = f"It holds several images that are not alike: {sizes[0]}, and {sizes[1]}."
            if len(alike) > 1 or main.size == page.size:  # the odd one may be a slice or a slab of the volume
                raise InputError(cause, "Save the volume as a stack of its own.")
            notes.append(Doubt(f"{cause} Only the first of these is used."))
            return alike
    if others:
        notes.append(f"Small pictures, such as thumbnails, were left out: {len(others)}.")
    return alike


def _of_one_volume(alike: list[Any], main: Any, notes: list[str]) -> list[Any]:
    """The series that continue `main`: their pages are alike, and are no projection or other channel."""
    if main.ndim == 2:  # written page by page
        return alike
    flat = [one for one in alike if one.ndim == 2]
    apart = [one for one in alike if _stem_of(one) != _stem_of(main) or (alike == [main, one] and one in flat)]
    apart += [one for one in flat if one.keyframe.is_reduced and one not in apart]
    parts = [one for one in alike if one not in apart]
    if apart:
        cause = f"Images that are single pictures or named otherwise than the stack were left out: {len(apart)}."
        notes.append(Doubt(f"{cause} If they are more of its slices, save all as one stack."))
    if len(parts) == 2 and parts[0] in flat:
        notes.append(Doubt("A single picture before the stack is taken as its first slice. If it is none, remove it."))
    if len(set(map(_name_of, parts))) > 1:
        notes.append(Doubt("Its parts have different names. If they are channels or times, save one as its own file."))
    return parts


def _name_of(series: Any) -> str:
    """The name of a TIFF series. tifffile reads the key "name", but users also write OME's "Name"."""
    stated = re.search(r'"Name": "([^"]*)"', series.keyframe.description)
    return series.name or (stated[1] if stated else "")


def _stem_of(series: Any) -> str:
    """The name of a TIFF series, without any number that counts the slabs."""
    return re.sub(r"\d+", "", _name_of(series))


def _is_like(page: Any, like: Any) -> bool:
    return (page.shape, page.dtype) == (like.shape, like.dtype) or _is_planar_slab(page, like)


def _is_planar_slab(page: Any, like: Any) -> bool:
    """Whether a page is a slab of three or four slices, which tifffile stores as colours."""
    return page.axes == "SYX" and page.is_shaped and (page.shape[1:], page.dtype) == (like.shape, like.dtype)


def _squeezed(series: Any) -> tuple[tuple[int, ...], str]:
    """A series' shape and axes without those of length 1, but for Y and X. Newer tifffile has no method for it."""
    kept = [
        (size, name) for size, name in zip(series.shape, series.axes.upper(), strict=True) if size > 1 or name in "YX"
    ]
    return tuple(size for size, _ in kept), "".join(name for _, name in kept)


def _check_axes(series: Any, notes: list[str], as_slices: bool) -> None:
    shape, axes = _squeezed(series)
    if len(shape) not in (2, 3) or "S" in axes:
        raise not_one_volume(shape)
    for name in set(axes) & _NOT_DEPTH.keys():
        # Writers of these two formats call an axis that was not named channels, but no scan has that many.
        count, kind = shape[axes.index(name)], _NOT_DEPTH[name]
        if not as_slices and (series.kind not in ("imagej", "ome") or name != "C" or count <= MOST_CHANNELS):
            raise InputError(
                f"It is not one 3D volume of grey values: its {count} pages are {kind}.",
                phrase("Give one channel at one time. If the pages are slices, give {--as-slices}."),
            )
        note = f"Its {count} pages are marked as {kind}, and are taken as slices."
        notes.append(Doubt(note) if series.kind == "ome" and not as_slices else note)


def _joined(path: Path, like: Any, dtype: np.dtype, least: int, left_out: set[int]) -> tuple[Reader, int]:
    """The reader of the slices in all the pages that are `like` one, in the file's order, and their number.

    `left_out` has the offsets of pages to skip.
    """
    with _opened(path, plain=True) as tiff:
        pages = {at: page for at, page in enumerate(tiff.pages) if _is_like(page, like) and page.offset not in left_out}
        counts = list(map(_slices_in, pages.values()))
        if any(
            page.dataoffsets[0] + count * like.nbytes > tiff.filehandle.size and count > 1
            for page, count in zip(pages.values(), counts, strict=True)
        ):
            raise cut_short(path)
    for page in pages.values():
        _check_compression(page)
    is_raw = all(page.is_final for page in pages.values())
    if (sum(counts) if is_raw else len(pages)) < max(least, sum(counts)):
        raise InputError("Its slices are stored together in one page.", "Save it with a page for each slice.")
    if not is_raw:
        return _PageReader(path, True, numbers=tuple(pages)), len(pages)
    readers = [
        RawReader(path, page.dataoffsets[0] + index * like.nbytes, dtype, like.imagewidth, like.imagelength)
        for page, count in zip(pages.values(), counts, strict=True)
        for index in range(count)
    ]
    return _SliceReader(readers), len(readers)


def _slices_in(page: Any) -> int:
    """The number of slices that a page stands for: tifffile can write a whole slab under one page."""
    if '"truncated": true' not in page.description:
        return page.samplesperpixel
    return math.prod(json.loads(page.description)["shape"]) // (page.imagelength * page.imagewidth)


def open_slices(folder: Path, progress: Progress, as_slices: bool = False) -> StoredVolume:
    """The TIFF files of `folder`, in the order of the numbers in their names."""
    files = [path for path in folder.iterdir() if path.suffix.lower() in TIFF_SUFFIXES and path.name[0] != "."]
    if not files:
        fix = "Give a folder of .tif slices, a Zarr store, a TIFF stack or a NIfTI image."
        raise InputError("The folder holds no TIFF slices, and is not Zarr.", fix)
    files, notes = sort_slices(files, as_slices)
    notes += doubts_of_strays(folder, files)
    readers, first = [], None
    for index, path in enumerate(files):
        progress(index / len(files))
        with _opened(path, plain=True) as tiff:
            shape = tiff.series[0].shape
            if sum(one.shape == shape for one in tiff.series) > 1:
                shape = len(tiff.series), *shape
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
    reader = _SliceReader(readers)
    rearranged = files != sorted(files, key=words_and_numbers)
    return StoredVolume(
        folder,
        size,
        dtype,
        reader,
        affine_of_spacing((1, 1, 1)),
        doubt,
        packed=packed,
        notes=tuple(notes),
        rearranged=rearranged,
    )


@contextmanager
def _opened(path: Path, plain: bool) -> Iterator[Any]:
    """Open a TIFF file. With `plain`, metadata that groups its pages or pulls in other files is ignored."""
    options: dict[str, Any] = {"is_ome": False, "is_shaped": False} if plain else {}
    with naming(path), path.open("rb") as file, parsing("a TIFF file"), tifffile.TiffFile(file, **options) as tiff:
        yield tiff


def _check_complete(tiff: Any) -> None:
    """Refuse a stack that is cut short, which tifffile reads as a shorter one. Its last page points on."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    pointer = tiff.filehandle.read(tiff.tiff.offsetsize)
    stated = (tiff.imagej_metadata or {}).get("images", 0)
    if pointer != bytes(tiff.tiff.offsetsize) or stated > tiff.series[0].size // tiff.series[0].keyframe.size:
        raise InputError("The stack is cut short.", COPY_AGAIN)


def _check_compression(page: Any) -> None:
    if page.compression not in tifffile.TIFF.DECOMPRESSORS or page.predictor not in tifffile.TIFF.UNPREDICTORS:
        name = getattr(page.compression, "name", page.compression)
        fix = "Run pip install imagecodecs, or save it uncompressed."
        raise InputError(f"Its compression ({name}) needs the package imagecodecs.", fix)


def _reader_of(tiff: Any, path: Path, plain: bool, number: int = 0) -> tuple[Reader, np.dtype]:
    series = tiff.series[number]
    page, dtype = series.keyframe, np.dtype(series.dtype).newbyteorder(tiff.byteorder)
    check_real(dtype)
    _check_compression(page)
    *_, height, width = _squeezed(series)[0]
    if series.dataoffset is not None and page.is_final:
        if series.dataoffset + series.nbytes > tiff.filehandle.size:
            raise cut_short(path)
        return RawReader(path, series.dataoffset, dtype, width, height), dtype
    if page.size != height * width:
        raise InputError("Its slices are stored together in one page.", "Save it with a page for each slice.")
    if page.is_final and not series.is_multifile:
        return _SliceReader([RawReader(path, each.dataoffsets[0], dtype, width, height) for each in series]), dtype
    return _PageReader(path, plain, number), dtype
