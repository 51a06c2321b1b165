"""MRtrix3's fixel folders: an index image (count, offset), directions (N, 3, 1) and data files (N, 1, 1)."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.sphere import unit
from odfviewer.io.files.errors import COPY_AGAIN
from odfviewer.io.formats.table import read_source
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source

_SUFFIXES = (".mif", ".mif.gz", ".nii", ".nii.gz", ".mih")
_AMPLITUDES = ("peak_amp", "peak", "peaks", "afd", "fd", "fdc")  # the usual names of data that make a fair length
_MEASURES = {"amplitude": ("peak_amp", "peak"), "integral": ("afd", "fd"), "dispersion": ("disp", "dispersion")}


def fixel_folder(path: Path) -> Path | None:
    """The fixel folder that `path` is, or of which it is the index, the directions or a data file."""
    folder = path if path.is_dir() else path.parent
    index, directions = _named(folder, "index"), _named(folder, "directions")
    if index is None or directions is None:
        return None
    if path in (folder, index, directions):
        return folder
    with suppress(InputError):  # the folder may hold ordinary images too
        if path.name.lower().endswith(_SUFFIXES) and _read_list(path).values.shape[1:] == (1, 1, 1):
            return folder
    return None


class Fixels(NamedTuple):
    """The N fixels of a folder."""

    grid: Source  # the index image
    voxels: np.ndarray  # (N, 3)
    vectors: np.ndarray  # (N, 3) in the world frame
    notes: list[str]
    measures: dict[str, np.ndarray]  # (N,) each: those of `Lobes` that the folder holds, and "file", if one was given


def read_fixels(folder: Path, given: Path, progress: Progress) -> Fixels:
    """The fixels of a folder. Their lengths come from `given` if it is a data file."""
    index_path, directions_path = _named(folder, "index"), _named(folder, "directions")
    assert index_path and directions_path
    index = _read(index_path, part_of(progress, 0, 0.3))
    directions = _read_list(directions_path, part_of(progress, 0.3, 0.7))
    if directions.values.shape[1:] != (3, 1, 1):
        raise InputError("It is not a list of directions, N × 3 × 1.", COPY_AGAIN, directions_path)
    total = directions.shape[0]
    voxels, rows = _fixels_of(index, total, index_path)
    vectors = unit(directions.volume(0)[rows, :, 0])

    measures = _lobe_measures(folder, total, rows, np.ravel_multi_index(voxels.T, index.shape))

    if given in (folder, index_path, directions_path):
        data_path = next(filter(None, (_named(folder, name) for name in _AMPLITUDES)), None)
    else:
        data_path = given
    if data_path is None:
        note = "The sticks have one length. To scale them, open a data file of the folder."
        return Fixels(index, voxels, vectors, [note], measures)
    lengths = _read_data(data_path, total, part_of(progress, 0.7, 1))[rows]
    note = f"The sticks' lengths are the values of {data_path.name}"
    note += ", without their signs." if (lengths < 0).any() else "."
    measures |= {"file": lengths} if data_path == given else {}
    return Fixels(index, voxels, vectors * np.abs(lengths)[:, None], [note], measures)


def _read_data(path: Path, total: int, progress: Progress = no_progress) -> np.ndarray:
    data = _read_list(path, progress)
    if data.values.shape != (total, 1, 1, 1):
        fix = "Give a data file that was made for this folder."
        raise InputError(f"It does not hold one value for each of the {total:,} fixels.", fix, path)
    return data.volume(0)[:, 0, 0]


def _lobe_measures(folder: Path, total: int, rows: np.ndarray, places: np.ndarray) -> dict[str, np.ndarray]:
    """The measures (N,) that the folder holds under their usual names. `places` (N,) number the fixels' voxels."""
    measures = {}
    for measure, stems in _MEASURES.items():
        if path := next(filter(None, (_named(folder, stem) for stem in stems)), None):
            with suppress(InputError):  # a stray file must not keep the sticks from opening
                measures[measure] = _read_data(path, total)[rows]
    if (integrals := measures.get("integral")) is not None:
        with np.errstate(invalid="ignore", divide="ignore"):
            measures["share"] = integrals / np.bincount(places, np.nan_to_num(integrals))[places]
    return measures


def _fixels_of(index: Source, total: int, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The voxel (N, 3) of each fixel, and its row (N,) in the other files."""
    if index.volume_count != 2:
        raise InputError("It is not a fixel index, which has two volumes.", COPY_AGAIN, path)
    voxels = np.argwhere(index.volume(0) > 0)
    slope, intercept = index.scaling  # fod2fixel hands down that of an FOD which is stored as integers
    stored = index.values[tuple(voxels.T)].astype(np.float64)  # float32 cannot hold every offset
    counts, offsets = np.round(stored * slope + intercept).T
    if not (counts.sum() <= total and np.all((offsets >= 0) & (offsets + counts <= total))):
        fix = "Keep the index with the directions that it was made with."
        raise InputError(f"It points to more than the {total:,} fixels of the directions file.", fix, path)
    counts, offsets = counts.astype(np.intp), offsets.astype(np.intp)
    rows = np.repeat(offsets - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    return np.repeat(voxels, counts, axis=0), rows


def _named(folder: Path, stem: str) -> Path | None:
    return next((path for suffix in _SUFFIXES if (path := folder / (stem + suffix)).is_file()), None)


def _read_list(path: Path, progress: Progress = no_progress) -> Source:
    """A file with a row for each fixel. As in MRtrix3, its axes are those that its transform puts nearest to RAS."""
    from nibabel.orientations import apply_orientation, io_orientation

    source = _read(path, progress)
    values = apply_orientation(source.values, io_orientation(source.affine))
    is_list = values.shape[1:] in ((1, 1, 1), (3, 1, 1))  # if not, its writer merely copied an image's transform
    return replace(source, values=values) if is_list else source


def _read(path: Path, progress: Progress = no_progress) -> Source:
    return read_source(path, InputSettings(), progress)
