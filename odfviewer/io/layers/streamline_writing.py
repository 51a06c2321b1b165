"""Writing streamlines as .tck, .trk or .trx."""

from __future__ import annotations

import json
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.space.frames import voxel_sizes
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.io.files.atomic import atomic_path

STREAMLINE_SUFFIXES = (".tck", ".trk", ".trx")
_MARK = b"written_by: odfviewer"
_TRK_RESERVED = 504  # where the unused bytes of the header start
_TRK_LARGEST = 2**15 - 1


def check_streamline_name(path: str | os.PathLike[str]) -> str:
    """The suffix of `path` in lower case, or an `InputError` if no streamlines can be written under it."""
    suffix = Path(path).suffix.lower()
    if suffix not in STREAMLINE_SUFFIXES:
        raise InputError("Streamlines cannot be written under this name.", "End it in .tck, .trk or .trx.", path)
    return suffix


def is_our_streamline_file(path: Path) -> bool:
    """Whether `write_streamlines` wrote the file. Its mark is in the header, or in a .trx, the archive's comment."""
    try:
        with path.open("rb") as file:
            if path.suffix.lower() == ".trx":
                file.seek(-len(_MARK), os.SEEK_END)
            head = file.read(1000)
    except OSError:
        return False
    # MRtrix3's commands copy our line to the files that they derive, but not to the same place.
    return head.startswith(b"mrtrix tracks\n" + _MARK) if path.suffix.lower() == ".tck" else _MARK in head


def write_streamlines(
    path: str | os.PathLike[str], streamlines: Streamlines, shape: Sequence[int], affine: np.ndarray
) -> None:
    """Write `streamlines` in the format that `path` ends in. A .trk and a .trx also store the image's grid."""
    suffix = check_streamline_name(path)
    if suffix == ".trk" and max(shape) > _TRK_LARGEST:
        raise InputError("A .trk file cannot describe so large an image.", "Write a .tck or a .trx.", path)
    with atomic_path(path) as partial:
        if suffix == ".tck":
            _write_tck(partial, streamlines)
        elif suffix == ".trk":
            _write_trk(partial, streamlines, shape, affine)
        else:
            _write_trx(partial, streamlines, shape, affine)


def _write_tck(path: Path, streamlines: Streamlines) -> None:
    start = 128
    header = b"mrtrix tracks\n%s\ndatatype: Float32LE\ncount: %d\nfile: . %d\nEND\n" % (_MARK, len(streamlines), start)
    with path.open("wb") as file:
        file.write(header.ljust(start, b"\0"))
        gap = np.full(3, np.nan, "<f4").tobytes()
        points = np.ascontiguousarray(streamlines.points, "<f4")
        for first, end in zip(streamlines.offsets[:-1].tolist(), streamlines.offsets[1:].tolist(), strict=True):
            file.write(points[first:end].tobytes() + gap)
        file.write(np.full(3, np.inf, "<f4").tobytes())


def _write_trk(path: Path, streamlines: Streamlines, shape: Sequence[int], affine: np.ndarray) -> None:
    from nibabel.orientations import aff2axcodes
    from nibabel.streamlines import Tractogram, TrkFile

    header = {
        "voxel_to_rasmm": affine,
        "voxel_sizes": voxel_sizes(affine),
        "dimensions": tuple(shape),
        "voxel_order": "".join(aff2axcodes(affine)),
    }
    lines = np.split(streamlines.points, streamlines.offsets[1:-1]) if len(streamlines) else []
    with path.open("wb") as file:
        TrkFile(Tractogram(lines, affine_to_rasmm=np.eye(4)), header).save(file)
        file.seek(_TRK_RESERVED)
        file.write(_MARK)


def _write_trx(path: Path, streamlines: Streamlines, shape: Sequence[int], affine: np.ndarray) -> None:
    header = {
        "DIMENSIONS": [int(size) for size in shape],
        "VOXEL_TO_RASMM": np.asarray(affine, float).tolist(),
        "NB_VERTICES": len(streamlines.points),
        "NB_STREAMLINES": len(streamlines),
    }
    members = {
        "header.json": json.dumps(header).encode(),
        "positions.3.float32": streamlines.points.astype("<f4").tobytes(),
        "offsets.uint64": streamlines.offsets.astype("<u8").tobytes(),
    }
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = _MARK
        for name, content in members.items():
            archive.writestr(name, content)
