"""Opening a micro-CT or microscopy volume, in whichever format."""

from __future__ import annotations

import dataclasses
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.space.boxes import tiles
from odfviewer.io.files.atomic import atomic_path
from odfviewer.io.files.binary import file_size, open_stream
from odfviewer.io.files.errors import naming
from odfviewer.io.files.watching import FileStamp
from odfviewer.io.volumes.nifti import open_nifti
from odfviewer.io.volumes.stored import TIFF_SUFFIXES, RawReader, StoredVolume, read_into
from odfviewer.io.volumes.zarr import is_zarr, open_zarr

NIFTI_SUFFIXES = (".nii", ".nii.gz")

_UNPACKED_AT_ONCE = 2**26  # bytes


def open_volume(
    path: str | os.PathLike[str], progress: Progress = no_progress, as_slices: bool = False
) -> StoredVolume:
    """A NIfTI image, a TIFF stack, a folder of TIFF slices or a Zarr store. Only its metadata is read.

    With `as_slices`, what is marked as time, channels or tiles is taken as depth, and is not refused.
    """
    from odfviewer.io.volumes.tiff import open_slices, open_stack

    path = Path(os.path.abspath(path))  # noqa: PTH100 (workers have other working folders; links keep their names)
    with naming(path):
        if path.is_dir():
            return open_zarr(path, as_slices) if is_zarr(path) else open_slices(path, progress, as_slices)
        file_size(path)
        files = (FileStamp.of(path),)
        if path.name.lower().endswith(NIFTI_SUFFIXES):
            return dataclasses.replace(open_nifti(path), files=files)
        if path.name.lower().endswith(TIFF_SUFFIXES):
            return dataclasses.replace(open_stack(path, as_slices), files=files)
        fix = "Give a NIfTI image, a TIFF stack, a folder of TIFF slices or a Zarr store."
        raise InputError("This kind of volume is not known.", fix)


def stamp_of(volume: StoredVolume) -> str:
    """A hash of the names, sizes and times of the volume's files, which changes when any of them does."""
    digest = hashlib.sha256()
    with naming(volume.path):
        if not volume.path.is_dir():
            files = [volume.path]
        elif is_zarr(volume.path):
            files = sorted(Path(folder, name) for folder, _, names in os.walk(volume.path) for name in names)
        else:  # the output may be in this folder too
            files = sorted(path for path in volume.path.iterdir() if path.suffix.lower() in TIFF_SUFFIXES)
        for path in files:
            status = path.stat()
            digest.update(
                ascii((str(path.relative_to(volume.path.parent)), status.st_size, status.st_mtime_ns)).encode()
            )
    return digest.hexdigest()[:16]


def unpacked(volume: StoredVolume, path: Path, progress: Progress) -> StoredVolume:
    """The same volume, read from a raw copy at `path`, which is written unless it is there."""
    width, height, depth = volume.shape
    dtype = volume.dtype.newbyteorder("=")
    if not path.is_file() or path.stat().st_size != width * height * depth * dtype.itemsize:
        with atomic_path(path) as partial, partial.open("wb") as file:
            for planes in _in_order(volume, progress):
                file.write(planes.astype(dtype, copy=False).tobytes())
    return dataclasses.replace(volume, reader=RawReader(path, 0, dtype, width, height), packed=False)


def _in_order(volume: StoredVolume, progress: Progress) -> Iterator[np.ndarray]:
    """All the stored values, a plane (Y, X) or a few planes at a time."""
    width, height, depth = volume.shape
    if isinstance(source := volume.reader, RawReader):  # gzip can only be read from its start, so it stays open
        plane = np.empty((height, width), source.dtype)
        with naming(volume.path), open_stream(source.path) as stream:
            stream.seek(source.offset)
            for z in range(depth):
                progress(z / depth)
                read_into(stream, plane, source.path)
                yield plane
            stream.read(1)  # reaching the end is what tests the checksum
        return
    step = max(1, _UNPACKED_AT_ONCE // (width * height * volume.dtype.itemsize))
    for box in tiles(volume.shape, (width, height, step)):
        yield volume.read_stored(box, part_of(progress, box[2].start / depth, box[2].stop / depth)).T
