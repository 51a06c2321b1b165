"""Reading .tck, .trk and .trx files of any size in bounded memory.

`read_streamlines` gives as many as fit, to be drawn. `streamline_batches` goes through all, to be measured.

TRX is read here as the zip of arrays that it is, and not by trx-python. That library refuses files in the older
layout, which lack the last offset, and unpacks a compressed file whole, with no progress and no way to cancel.
"""

from __future__ import annotations

import gzip
import json
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.io.files.errors import COPY_AGAIN, naming, parsing

STREAMLINE_SUFFIXES = (".tck", ".trk", ".trk.gz", ".trx")
MOST_POINTS = 5_000_000  # 60 MB
_MOST_STREAMLINES = 250_000
_FARTHEST = 1e7  # mm; a coordinate beyond it is damage
_BATCH_POINTS = 500_000  # 6 MB
_AT_ONCE = 4096  # streamlines


def is_streamline_file(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith(STREAMLINE_SUFFIXES)


def read_streamlines(
    path: str | os.PathLike[str], progress: Progress = no_progress, most_points: int = MOST_POINTS
) -> Streamlines:
    """A file's streamlines in RAS+ mm. Of a large file every 2nd, 4th, 8th... is kept, to stay within `most_points`."""
    notes: list[str] = []
    with naming(path), Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        kind, lines = _lines(file, notes)
        with parsing(f"a {kind} file"):
            return _thinned(lines, most_points, notes, lambda: progress(min(file.tell() / size, 1)))


def streamline_batches(
    path: str | os.PathLike[str], progress: Progress = no_progress, batch_points: int = _BATCH_POINTS
) -> Iterator[Streamlines]:
    """Every streamline of a file, in order and in RAS+ mm, in batches of about `batch_points` points.

    As in `read_streamlines`, single points and streamlines with absurd coordinates are left out, but none is thinned
    away. A batch's `total` and `notes` are about the file so far, so the last batch has those of the whole file.
    Damage raises `InputError` when it is reached, which may be after some batches.
    """
    notes: list[str] = []
    total = single = unsound = 0
    ready: Streamlines | None = None  # held back, since what follows may add only notes

    def with_notes(batch: Streamlines) -> Streamlines:
        return Streamlines(batch.points, batch.offsets, total, (*notes, *_single_note(single), *_unsound_note(unsound)))

    with naming(path), Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        kind, lines = _lines(file, notes)
        while True:
            with parsing(f"a {kind} file"):
                taken = _next_lines(lines, batch_points)
            if not taken:
                break
            progress(min(file.tell() / size, 1))
            batch = None
            if usable := [line for line in taken if len(line) > 1]:
                batch = _with_sound_coordinates(Streamlines.of(usable))
            if batch is not None and ready is not None:
                yield with_notes(ready)
            ready = ready if batch is None else batch
            total, single = total + len(taken), single + len(taken) - len(usable)
            unsound += len(usable) - (0 if batch is None else len(batch))
        if ready is None:
            raise _all_unsound() if unsound else _no_streamline()
    yield with_notes(ready)


def _next_lines(lines: Iterator[np.ndarray], points: int) -> list[np.ndarray]:
    """The next streamlines, up to the one with which they reach `points` points."""
    taken = []
    with np.errstate(over="ignore"):
        for line in lines:
            taken.append(np.array(line, np.float32))
            points -= max(len(line), 1)
            if points <= 0:
                break
    return taken


def _lines(file: IO[bytes], notes: list[str]) -> tuple[str, Iterator[np.ndarray]]:
    """The format, told by the file's first bytes, and its streamlines one by one."""
    from nibabel.streamlines import TckFile, TrkFile

    start = file.read(13)
    file.seek(0)
    if start == b"mrtrix tracks":
        return ".tck", _nibabel_lines(file, TckFile, notes)
    if start.startswith(b"TRACK"):
        return ".trk", _nibabel_lines(file, TrkFile, notes)
    if start.startswith(b"\x1f\x8b"):
        return ".trk.gz", _nibabel_lines(gzip.GzipFile(fileobj=file), TrkFile, notes)
    if start.startswith(b"PK"):
        return ".trx", _trx_lines(file)
    cause = "It is not a .tck, .trk or .trx file." if start else "It is empty."
    raise InputError(cause, "Save the streamlines in one of the formats .tck, .trk and .trx.")


def _nibabel_lines(file: Any, reader: Any, notes: list[str]) -> Iterator[np.ndarray]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        opened = reader.load(file, lazy_load=True)
    said = " ".join(str(warning.message) for warning in caught)
    if "vox_to_ras" in said:
        notes.append("The header has no voxel-to-world transform, so the streamlines may be misplaced.")
    if "Voxel order" in said:
        notes.append("The header has no voxel order; TrackVis's default, LPS, was assumed.")
    stated, count = int(opened.header.get("nb_streamlines", 0)), 0
    file.seek(0)
    for line in opened.streamlines:
        count += 1
        yield line
    if count < stated:  # a .trk has no mark at its end
        raise InputError(f"It is cut short: it holds {count:,} of its {stated:,} streamlines.", COPY_AGAIN)


def _trx_lines(file: IO[bytes]) -> Iterator[np.ndarray]:
    with zipfile.ZipFile(file) as archive:
        header = json.loads(archive.read("header.json"))
        if not header["NB_STREAMLINES"]:
            return
        positions, position_type = _trx_array(archive, r"positions\.3\.(float(?:16|32|64))")
        offsets, offset_type = _trx_array(archive, r"offsets\.(u?int(?:32|64))")
        row = 3 * position_type.itemsize
        count = positions.file_size // row
        if count != header["NB_VERTICES"]:
            raise ValueError("the positions disagree with the header")
        with archive.open(positions) as points, archive.open(offsets) as starts:
            done = 0
            while done < count:
                # Older files leave out the last offset, which is the number of points.
                ends = np.frombuffer(starts.read(_AT_ONCE * offset_type.itemsize), offset_type).tolist() or [count]
                for end in ends:
                    if not done <= end <= count:
                        raise ValueError("the offsets are out of order")
                    if end > done:
                        yield np.frombuffer(points.read((end - done) * row), position_type).reshape(-1, 3)
                    done = end


def _trx_array(archive: zipfile.ZipFile, pattern: str) -> tuple[zipfile.ZipInfo, np.dtype]:
    for member in archive.infolist():
        if found := re.fullmatch(pattern, member.filename):
            return member, np.dtype(found[1]).newbyteorder("<")
    raise ValueError("an array is missing")


def _thinned(
    lines: Iterator[np.ndarray], most_points: int, notes: list[str], report: Callable[[], None]
) -> Streamlines:
    """Keep an even share of `lines` in one pass: whenever too much is held, every other one is dropped."""
    kept: list[np.ndarray] = []
    stride, held, total, usable = 1, 0, 0, 0
    for line in lines:
        if total % _AT_ONCE == 0:
            report()
        total += 1
        if len(line) < 2:
            continue
        if usable % stride == 0:
            with np.errstate(over="ignore"):
                kept.append(np.array(line, np.float32))  # a copy, or it would hold on to the reader's whole buffer
            held += len(line)
            while len(kept) > 1 and (held > most_points or len(kept) > _MOST_STREAMLINES):
                kept, stride = kept[::2], 2 * stride
                held = sum(map(len, kept))
        usable += 1
    if not kept:
        raise _no_streamline()
    found = Streamlines.of(kept)
    del kept
    notes += _single_note(total - usable)
    if stride > 1:
        notes.append(f"Thinned to fit in memory: one streamline in {stride} was kept, {len(found):,} of {total:,}.")
    if (sound := _with_sound_coordinates(found)) is None:
        raise _all_unsound()
    return Streamlines(sound.points, sound.offsets, total, (*notes, *_unsound_note(len(found) - len(sound))))


def _with_sound_coordinates(lines: Streamlines) -> Streamlines | None:
    """Those of `lines` that have no NaN, infinite or absurd coordinate, or None if there is none."""
    if -_FARTHEST < lines.points.min() <= lines.points.max() < _FARTHEST:
        return lines
    sound = np.logical_and.reduceat((np.abs(lines.points) < _FARTHEST).all(axis=1), lines.offsets[:-1])
    return lines.take(np.flatnonzero(sound)) if sound.any() else None


def _single_note(count: int) -> list[str]:
    return [f"Streamlines of a single point were left out ({count:,} of them)."] if count else []


def _unsound_note(count: int) -> list[str]:
    return [f"Streamlines with NaN, infinite or absurd coordinates were left out ({count:,} of them)."] if count else []


def _no_streamline() -> InputError:
    return InputError("It holds no streamline of two or more points.", "Check the tractography that wrote it.")


def _all_unsound() -> InputError:
    return InputError("Its coordinates are NaN, infinite or absurdly large.", COPY_AGAIN)
