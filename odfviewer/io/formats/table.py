"""The table of input formats. A new format is one row here and its reader."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.io.files.binary import file_size
from odfviewer.io.files.errors import naming
from odfviewer.io.files.watching import recording_files
from odfviewer.io.formats.directions import from_angles
from odfviewer.io.formats.geometry import note_of_shear
from odfviewer.io.formats.scanner.folders import is_bruker, is_dicom
from odfviewer.io.gradients.finding import files_beside
from odfviewer.io.gradients.mrtrix_json import json_rows
from odfviewer.io.settings import InputSettings
from odfviewer.io.sidecar import sidecar_path
from odfviewer.io.source import Source, StoredGradients

ReadSource = Callable[[Path, InputSettings, Progress], Source]


@dataclass(frozen=True)
class Format:
    label: str
    suffixes: tuple[str, ...]
    import_reader: Callable[[], ReadSource]
    is_image: bool = False  # it can hold a mask or a background
    recognises: Callable[[Path], bool] | None = None  # for a format of folders, or of files that may have no suffix


# A reader is imported when it is first needed, since some take long to import.
def _read_nifti() -> ReadSource:
    from odfviewer.io.formats.nifti import read_nifti

    return read_nifti


def _read_mif() -> ReadSource:
    from odfviewer.io.formats.mif import read_mif

    return read_mif


def _read_mgh() -> ReadSource:
    from odfviewer.io.formats.mgh import read_mgh

    return read_mgh


def _read_nrrd() -> ReadSource:
    from odfviewer.io.formats.scanner.nrrd_image import read_nrrd

    return read_nrrd


def _read_bruker() -> ReadSource:
    from odfviewer.io.formats.scanner.bruker import read_bruker

    return read_bruker


def _read_dicom() -> ReadSource:
    from odfviewer.io.formats.scanner.dicom import read_dicom

    return read_dicom


def _read_pam() -> ReadSource:
    from odfviewer.io.formats.pam import read_pam

    return read_pam


def _read_src() -> ReadSource:
    from odfviewer.io.formats.scanner.dsi_studio import read_src

    return read_src


def _read_fib() -> ReadSource:
    from odfviewer.io.formats.scanner.dsi_studio import read_fib

    return read_fib


def _read_arrays() -> ReadSource:
    from odfviewer.io.formats.arrays.roles import read_arrays

    return read_arrays


def _read_point_cloud() -> ReadSource:
    from odfviewer.io.formats.arrays.point_cloud import read_point_cloud

    return read_point_cloud


FORMATS = (
    Format("NIfTI", (".nii", ".nii.gz", ".hdr", ".img", ".hdr.gz", ".img.gz"), _read_nifti, is_image=True),
    Format("MRtrix", (".mif", ".mif.gz", ".mih"), _read_mif, is_image=True),
    Format("FreeSurfer", (".mgz", ".mgh", ".mgh.gz"), _read_mgh, is_image=True),
    Format("NRRD", (".nrrd", ".nhdr"), _read_nrrd, is_image=True),
    Format("Bruker ParaVision", (), _read_bruker, is_image=True, recognises=is_bruker),  # may hold DICOM too
    Format("DICOM", (".dcm", ".ima"), _read_dicom, is_image=True, recognises=is_dicom),
    Format("DIPY peaks", (".pam5",), _read_pam),
    Format("DSI Studio scan", (".src.gz", ".src", ".sz"), _read_src),
    Format("DSI Studio ODFs", (".fib.gz", ".fib", ".fz"), _read_fib),
    Format("NumPy and MATLAB", (".npy", ".npz", ".mat"), _read_arrays),
    Format("Point cloud", (".txt", ".xyz", ".csv", ".tsv"), _read_point_cloud),
)

_HALF_TABLES = (".bval", ".bvals", ".bvec", ".bvecs")
_WHOLE_TABLES = (".b", ".grad", ".scheme", ".scheme1")
COMPANION_SUFFIXES = (*_HALF_TABLES, *_WHOLE_TABLES, ".json")  # of files that say how to read an image

_OPEN_THE_IMAGE = "Open the image that it belongs to"
_NOT_INPUTS = {
    _HALF_TABLES: ("half of a gradient table", f"{_OPEN_THE_IMAGE}; the table is looked for beside it."),
    _WHOLE_TABLES: ("a gradient table", f"{_OPEN_THE_IMAGE}; the table is looked for beside it."),
    (".json",): ("a JSON file", f"{_OPEN_THE_IMAGE}."),
    (".dat",): ("raw data with no header", "Open the .mih file that describes it."),
    (".raw", ".raw.gz"): ("raw data with no header", "Open the .nhdr file that describes it."),
    (".par", ".rec"): ("a Philips PAR/REC file", "Convert it with dcm2niix, or open the scan's DICOM."),
    (".tif", ".tiff", ".zarr"): ("a plain volume, with no ODFs", "Make ODFs from it with `odfviewer structure`."),
    (".tck", ".trk", ".trx"): ("a set of streamlines", "Open the ODF image or the DWI that they were tracked on."),
}


def format_of(path: Path) -> Format:
    """The row for a file or folder, or an `InputError` that says what it is instead."""
    name = path.name.lower()
    for row in FORMATS:
        if name.endswith(row.suffixes):
            return row
    for row in FORMATS:
        if row.recognises and row.recognises(path):
            return row
    for suffixes, (kind, fix) in _NOT_INPUTS.items():
        if name.endswith(suffixes) and path.exists():
            raise InputError(f"This is {kind}.", fix, path)
    if path.is_dir():
        fix = "Give the name of a file, or a folder that a scanner wrote."
        raise InputError("This is a folder with no DICOM or ParaVision scan in it.", fix, path)
    file_size(path)
    known = ", ".join(suffix for row in FORMATS for suffix in row.suffixes)
    raise InputError(
        "This kind of file is not known.",
        f"Give one of {known}, or a scene. The window and render also take streamlines, as a layer.",
        path,
    )


def is_scan_folder(path: Path) -> bool:
    """Whether `path` is a folder that opens as one input, as DICOM and ParaVision folders do."""
    return path.is_dir() and any(row.recognises(path) for row in FORMATS if row.recognises)


def read_source(path: Path, settings: InputSettings, progress: Progress) -> Source:
    """What the file or folder holds, through its format's reader."""
    with naming(path):
        row = format_of(path)
        if not (row.recognises and path.is_dir()):
            file_size(path)
        source = row.import_reader()(path, settings, progress)
        if row.is_image and not row.recognises:
            source = _with_exported_header(path, source)
        return dataclasses.replace(source, notes=(*source.notes, *note_of_shear(source.affine)))


def _with_exported_header(path: Path, source: Source) -> Source:
    """`source` with the gradients or directions that MRtrix3 wrote to the JSON file beside it, if it has no others."""
    count, file = source.volume_count, sidecar_path(path)
    if count == 1 or source.gradients is not None or source.directions is not None or files_beside(path):
        return source
    with recording_files():  # editing a sidecar does not change the image
        scheme, directions = json_rows(file, "dw_scheme"), json_rows(file, "directions")
    if directions is not None and directions.shape in ((count, 2), (count, 3)):
        directions = from_angles(directions) if directions.shape[1] == 2 else directions
        source = dataclasses.replace(source, directions=directions)
    if scheme is None or len(scheme) != count or scheme.shape[1] < 4:
        return source
    return dataclasses.replace(source, gradients=StoredGradients(scheme[:, 3], scheme[:, :3], "world", certain=True))
