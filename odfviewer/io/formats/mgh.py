"""FreeSurfer's .mgh and .mgz. The trailer after the data, whose command lines name users and subjects, is not read."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.io.files.binary import open_stream, read_block
from odfviewer.io.files.errors import COPY_AGAIN, parsing
from odfviewer.io.formats.geometry import doubt_of_sizes
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source

_VERSION = 1  # in the last of four bytes; the two before it may hold an intent, such as "labels"
_USED_BYTES, _HEADER_BYTES = 90, 284
_HAS_GEOMETRY = slice(28, 30)
_CORONAL = np.array([[-1.0, 0, 0], [0, 0, 1], [0, -1, 0]])  # FreeSurfer's own axes: left, inferior, anterior


def read_mgh(path: Path, _settings: InputSettings, progress: Progress) -> Source:
    from nibabel.freesurfer.mghformat import MGHHeader

    with open_stream(path) as stream:
        start = stream.read(_HEADER_BYTES)
    if len(start) < 4 or start[3] != _VERSION or start[0] not in (0, 255):
        raise InputError("It is not a FreeSurfer image, whatever its name.", "Give it its true suffix, or convert it.")
    if len(start) < _HEADER_BYTES:
        raise InputError("The file is cut short inside its header.", COPY_AGAIN)
    with parsing("a FreeSurfer image"), np.errstate(all="ignore"):
        header = MGHHeader(start[:_USED_BYTES], check=False)
        shape = [int(size) for size in header["dims"]]
        dtype = header.get_data_dtype()
        affine = header.get_affine().astype(np.float64)
    notes = doubt_of_sizes(header["delta"], affine)
    if int.from_bytes(start[_HAS_GEOMETRY], "big", signed=True) <= 0:
        affine[:3] = np.column_stack([_CORONAL, -_CORONAL @ shape[:3] / 2])
        notes = ("The header gives no orientation, so the axes are assumed to point left, inferior and anterior.",)
    values = read_block(path, _HEADER_BYTES, shape, dtype.itemsize, progress).view(dtype).reshape(shape[::-1]).T
    return Source(values, affine, notes=notes)
