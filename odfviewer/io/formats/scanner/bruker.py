"""Bruker ParaVision's reconstructed scans, through brukerapi. No error quotes a parameter: some name the subject."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.io.files.binary import MAX_LOADED_BYTES, check_shape, file_size
from odfviewer.io.files.errors import COPY_AGAIN, Doubt, parsing
from odfviewer.io.formats.scanner.b_matrices import from_b_matrices
from odfviewer.io.formats.scanner.folders import ScannerSeries, bruker_scans, choose_series, summary_of
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, StoredGradients, check_real

_KIND = "a ParaVision scan"
_LPS_TO_RAS = np.diag([-1.0, -1, 1, 1])
_SPACE = ("spatial", "frame", "FG_SLICE")  # brukerapi's names for the axes
_DIFFUSION = ("FG_DIFFUSION", "FG_MOVIE")  # older versions use the second
_COPY_ALL = "Copy the whole scan folder, with its pdata."


def read_bruker(path: Path, settings: InputSettings, progress: Progress) -> Source:
    """Read a ParaVision study, scan or reconstruction. A scan is read from its first reconstruction."""
    try:
        import brukerapi.dataset  # noqa: F401
    except ImportError as error:
        fix = "Install odfviewer's extra 'bruker' (pip install brukerapi)."
        raise InputError("Reading ParaVision scans needs brukerapi, which is not installed.", fix) from error
    scans = bruker_scans(path)
    name = ""
    notes: tuple[str, ...] = ()
    if name not in scans:
        found = []
        for number, (name, folder) in enumerate(scans.items()):
            progress(0.3 * number / len(scans))
            found.append(_series(name, folder))
        name, notes = choose_series(found, settings.series)
    progress(0.3)
    with parsing(_KIND):
        image = _open(scans[name])
        gradients, doubts = _gradients(image, scans[name])
        values, scaling = _values(image)
        affine = _LPS_TO_RAS @ image.affine_of_package(0)
    return Source(
        values,
        affine,
        scaling=scaling,
        gradients=gradients,
        stated={"series": name} if name else {},
        notes=(*notes, *doubts),
        always_check=True,
    )


def _series(name: str, folder: Path) -> ScannerSeries:
    try:
        with parsing(_KIND):
            image = _open(folder)
            gradients, _ = _gradients(image, folder)
            sizes = _sizes(image)
    except InputError:
        return ScannerSeries(name, "no readable image", False, is_readable=False)
    return summary_of(name, sizes, gradients)


def _open(folder: Path) -> Any:
    """brukerapi's dataset, with its sizes checked and its data not yet read."""
    from brukerapi.dataset import LOAD_STAGES, Dataset

    for name in ("visu_pars", "2dseq"):
        if not (folder / name).is_file():
            raise InputError(f"Its file pdata/{folder.absolute().name}/{name} is missing.", _COPY_ALL)
        file_size(folder / name)
    image = Dataset(folder / "2dseq", load=LOAD_STAGES["properties"], scale=False)
    if set(np.atleast_1d(image["VisuCoreDimDesc"].value)) != {"spatial"} or image["VisuCoreDim"].value < 2:
        raise InputError("It is a spectrum or a profile, not an image.", "Open an imaging scan.")
    if len(image.slice_packages_index()) > 1:
        raise InputError("It has several slice packages, as a localiser does.", "Open a scan with one stack of slices.")
    if "FG_COMPLEX" in image.dim_type:
        check_real(np.dtype(complex))
    item_bytes = np.dtype(image.numpy_dtype).itemsize
    count, size = check_shape(_sizes(image), item_bytes, MAX_LOADED_BYTES), file_size(folder / "2dseq")
    if size != count:
        state = "is cut short" if size < count else "is too long"
        raise InputError(f"Its 2dseq {state}: visu_pars claims {count:,} bytes, and it has {size:,}.", COPY_AGAIN)
    return image


def _axes(image: Any) -> tuple[list[int], list[int]]:
    """The axes of brukerapi's array that are space, and the others."""
    names = image.dim_type[: len(image.shape_final)]
    space = [axis for axis, name in enumerate(names) if name in _SPACE][:3]
    return space, [axis for axis in range(len(image.shape_final)) if axis not in space]


def _sizes(image: Any) -> list[int]:
    """X, Y, Z and the number of volumes."""
    space, others = ([int(image.shape_final[axis]) for axis in axes] for axes in _axes(image))
    return [*[*space, 1][:3], math.prod(others)]


def _values(image: Any) -> tuple[np.ndarray, tuple[float, float]]:
    """The image (X, Y, Z, V), and the slope and intercept that are still to be applied."""
    slopes, offsets = np.unique(image.slope), np.unique(image.offset)
    is_uniform = len(slopes) == len(offsets) == 1
    image(scale=not is_uniform)  # scaling by frame takes four times the memory
    image.load_schema()
    image.load_data()
    space, others = _axes(image)
    check_real(image.data.dtype)
    values = image.data.transpose(*space, *others).reshape(_sizes(image), order="F")
    if is_uniform:
        return np.array(values, order="F"), (float(slopes[0]), float(offsets[0]))
    return values.astype(np.float32, order="F"), (1.0, 0.0)


def _gradients(image: Any, folder: Path) -> tuple[StoredGradients | None, tuple[str, ...]]:
    """The table for every volume in the world frame, if the scan has one, and any doubt about it."""
    _, others = _axes(image)
    groups = {image.dim_type[axis]: int(image.shape_final[axis]) for axis in others if image.shape_final[axis] > 1}
    group = next((name for name in _DIFFUSION if name in groups), None)
    matrices, doubts = _b_matrices(image, folder) if group else (None, ())
    if group is None or matrices is None:
        return None, ()
    if groups.keys() - {group, "FG_CYCLE"}:
        raise InputError("Its volumes differ in more than diffusion, such as in echo.", "Export one echo of it.")
    if groups[group] % len(matrices):
        raise InputError(f"It has {len(matrices)} b-matrices for {groups[group]} diffusion volumes.", COPY_AGAIN)
    rows = np.indices(tuple(groups.values()))[list(groups).index(group)].ravel(order="F") % len(matrices)
    bvals, vectors = from_b_matrices(matrices[rows])
    return StoredGradients(bvals, vectors, "world", certain=not doubts), doubts


def _b_matrices(image: Any, folder: Path) -> tuple[np.ndarray | None, tuple[str, ...]]:
    """The b-matrices (N, 3, 3) in s/mm² and RAS+. Older scans have them only in the method file."""
    from brukerapi.jcampdx import JCAMPDX

    def matrices(file: Any, name: str) -> np.ndarray:
        return np.asarray(file[name].value, np.float64).reshape(-1, 3, 3)

    to_ras = _LPS_TO_RAS[:3, :3]
    if "VisuAcqDiffusionBMatrix" in image:
        return to_ras @ matrices(image, "VisuAcqDiffusionBMatrix") @ to_ras, ()
    scan = folder.resolve().parent.parent
    if not (scan / "method").is_file():
        return None, ()
    method = JCAMPDX(scan / "method")
    if "PVM_DwBMatPat" in method:
        return to_ras @ matrices(method, "PVM_DwBMatPat") @ to_ras, ()
    if "PVM_DwBMat" not in method:
        return None, ()
    if not (scan / "acqp").is_file():
        raise InputError("Its file acqp, which gives the axes of the gradients, is missing.", _COPY_ALL)
    axes = matrices(JCAMPDX(scan / "acqp"), "ACQ_grad_matrix")[0]  # rows: read, phase and slice
    doubt = Doubt(
        "The scan has no b-matrices in the subject's frame. They were turned from the read, phase and slice axes as "
        "ParaVision 5 to 7 define them, which is untested on real scans."
    )
    return axes.T @ matrices(method, "PVM_DwBMat") @ axes, (doubt,)
