"""Reading .tck, .trk and .trx files of any size in bounded memory.

`read_streamlines` gives as many as fit, to be drawn. `streamline_batches` goes through all, to be measured.

TRX is read here as a zip or a folder of arrays, and not by trx-python. That library refuses files in the older
layout, which lack the last offset, and unpacks a compressed file whole, with no progress and no way to cancel.
"""

from __future__ import annotations

import gzip
import json
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.io.files.errors import COPY_AGAIN, Doubt, naming, parsing
from odfviewer.io.layers.tck import tck_lines

STREAMLINE_SUFFIXES = (".tck", ".tck.gz", ".trk", ".trk.gz", ".trx")
MOST_POINTS = 5_000_000  # 60 MB
_MOST_STREAMLINES = 250_000
_FARTHEST = 1e7  # mm; a coordinate beyond it is damage
_BATCH_POINTS = 500_000  # 6 MB
_AT_ONCE = 4096  # streamlines


NO_TRANSFORM = Doubt(
    "The header has no voxel-to-world transform, so the streamlines may be misplaced. "
    "Give the layer the option reference=IMAGE, with the image that they were tracked in."
)
Grid = tuple[tuple[int, ...], np.ndarray]  # an image's shape and affine


class NoStreamlines(InputError):
    """The file is sound, but holds no streamline, as when a bundle was not found."""


def is_streamline_file(path: str | os.PathLike[str]) -> bool:
    """Whether a path is named like a file of streamlines, or is an unpacked TRX folder."""
    path = Path(path)
    if path.is_dir():
        return (path / "header.json").is_file() and (path.suffix == ".trx" or any(path.glob("positions.3.*")))
    return path.name.lower().endswith(STREAMLINE_SUFFIXES)


def read_streamlines(
    path: str | os.PathLike[str],
    progress: Progress = no_progress,
    most_points: int = MOST_POINTS,
    reference: Grid | None = None,
) -> Streamlines:
    """A file's streamlines in RAS+ mm. Of a large file every 2nd, 4th, 8th... is kept, to stay within `most_points`.

    A .trk with no transform is placed on the grid `reference`.
    """
    notes: list[str] = []
    with _opened(Path(path), notes, reference) as (kind, lines, share), parsing(f"a {kind} file"):
        return _thinned(lines, most_points, notes, lambda: progress(share()))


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

    with _opened(Path(path), notes) as (kind, lines, share):
        while True:
            with parsing(f"a {kind} file"):
                taken = _next_lines(lines, batch_points)
            if not taken:
                break
            progress(share())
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


@contextmanager
def _opened(
    path: Path, notes: list[str], reference: Grid | None = None
) -> Iterator[tuple[str, Iterator[np.ndarray], Callable[[], float]]]:
    """The format of a file or a TRX folder, its streamlines one by one, and a function for the share that is read."""
    with naming(path), ExitStack() as stack:
        if path.is_dir():
            sizes = {entry.name: entry.stat().st_size for entry in path.iterdir()}
            yield ".trx", _trx_lines(sizes, lambda name: (path / name).open("rb")), lambda: 0.5
            return
        file = stack.enter_context(path.open("rb"))
        size = os.fstat(file.fileno()).st_size
        yield *_lines(file, path, notes, reference), lambda: min(file.tell() / size, 1)


def _lines(file: Any, path: Path, notes: list[str], reference: Grid | None) -> tuple[str, Iterator[np.ndarray]]:
    """The format, told by the file's first bytes, and its streamlines one by one."""
    start, packed = file.read(13), ""
    file.seek(0)
    if start.startswith(b"\x1f\x8b"):
        with parsing("a packed file of streamlines"):
            file, packed = gzip.GzipFile(fileobj=file), ".gz"
            start = file.read(13)
            file.seek(0)
    if start == b"mrtrix tracks":
        return ".tck" + packed, tck_lines(file, path, notes)
    if start.startswith(b"TRACK"):
        return ".trk" + packed, _trk_lines(file, notes, reference)
    if start.startswith(b"PK"):
        return ".trx", _zipped_trx_lines(file)
    cause = "It is not a .tck, .trk or .trx file." if start else "It is empty."
    raise InputError(cause, "Save the streamlines in one of the formats .tck, .trk and .trx.")


def _trk_lines(file: Any, notes: list[str], reference: Grid | None) -> Iterator[np.ndarray]:
    from nibabel.streamlines import TrkFile

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        opened = TrkFile.load(file, lazy_load=True)
    said = " ".join(str(warning.message) for warning in caught)
    move = None
    if "vox_to_ras" in said and reference:
        move = _onto_grid(opened.header, *reference)
        notes.append("The header has no voxel-to-world transform, so that of the reference image is used.")
    elif "vox_to_ras" in said:
        notes.append(NO_TRANSFORM)
    if "Voxel order" in said:
        notes.append("The header has no voxel order; TrackVis's default, LPS, was assumed.")
    stated, count = int(opened.header.get("nb_streamlines", 0)), 0
    file.seek(0)
    for line in opened.streamlines:
        count += 1
        yield line if move is None else transform_points(move, line)
    if count < stated:  # a .trk has no mark at its end
        raise InputError(f"It is cut short: it holds {count:,} of its {stated:,} streamlines.", COPY_AGAIN)


def _onto_grid(header: dict[str, Any], shape: tuple[int, ...], affine: np.ndarray) -> np.ndarray:
    """The matrix (4, 4) from where nibabel puts the points of a .trk with no transform to RAS+ mm, on this grid."""
    from nibabel import orientations
    from nibabel.streamlines.trk import get_affine_trackvis_to_rasmm

    own = orientations.axcodes2ornt(header["voxel_order"].decode("latin1").upper())
    turn = orientations.ornt_transform(own, orientations.io_orientation(affine))
    axes, sizes = turn[:, 0].astype(int), header["voxel_sizes"]
    if np.any(np.take(shape, axes) != header["dimensions"]) or not np.allclose(voxel_sizes(affine)[axes], sizes, 0.01):
        grid = f"{' × '.join(map(str, header['dimensions']))} voxels of {' × '.join(f'{mm:g}' for mm in sizes)} mm"
        raise InputError(f"It was tracked in {grid}, unlike the reference image's.", "Give an image on that grid.")
    to_voxels = np.diag([*(1 / sizes), 1.0])
    to_voxels[:3, 3] = -0.5  # TrackVis measures from a voxel's corner
    to_image = np.linalg.inv(orientations.inv_ornt_aff(turn, header["dimensions"]))
    return np.asarray(affine @ to_image @ to_voxels @ np.linalg.inv(get_affine_trackvis_to_rasmm(header)))


def _zipped_trx_lines(file: IO[bytes]) -> Iterator[np.ndarray]:
    with zipfile.ZipFile(file) as archive:
        # Zipping a folder by hand puts its name in front of every member.
        root = min((name for name in archive.namelist() if name.endswith("header.json")), key=len)[
            : -len("header.json")
        ]
        sizes = {member.filename.removeprefix(root): member.file_size for member in archive.infolist()}
        yield from _trx_lines(sizes, lambda name: archive.open(root + name))


def _trx_lines(sizes: dict[str, int], open_member: Callable[[str], IO[bytes]]) -> Iterator[np.ndarray]:
    """The streamlines of a TRX whose members have these `sizes` in bytes."""
    with open_member("header.json") as file:
        header = json.load(file)
    if not header["NB_STREAMLINES"]:
        return
    positions, position_type = _trx_array(sizes, r"positions\.3\.(float(?:16|32|64))")
    offsets, offset_type = _trx_array(sizes, r"offsets(?:\.1)?\.(u?int(?:32|64))")
    row = 3 * position_type.itemsize
    count = sizes[positions] // row
    if count != header["NB_VERTICES"]:
        raise ValueError("the positions disagree with the header")
    with open_member(positions) as points, open_member(offsets) as starts:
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


def _trx_array(names: Iterable[str], pattern: str) -> tuple[str, np.dtype]:
    for name in names:
        if found := re.fullmatch(pattern, name):
            return name, np.dtype(found[1]).newbyteorder("<")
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
    return NoStreamlines("It holds no streamline of two or more points.", "Check the tractography that wrote it.")


def _all_unsound() -> InputError:
    return InputError("Its coordinates are NaN, infinite or absurdly large.", COPY_AGAIN)
