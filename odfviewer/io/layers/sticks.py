"""Fibre directions without ODFs: peaks images, fixel folders, and the peaks of DSI Studio and DIPY."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.space.frames import FRAMES
from odfviewer.core.sphere import unit
from odfviewer.io.files.binary import open_stream
from odfviewer.io.files.errors import naming, parsing
from odfviewer.io.formats.arrays.array_files import hdf5_variables
from odfviewer.io.formats.scanner.dsi_matrices import Matrices
from odfviewer.io.formats.table import format_of, read_source
from odfviewer.io.layers.fixels import fixel_folder, read_fixels
from odfviewer.io.settings import InputSettings
from odfviewer.io.sidecar import read_sidecar, stem_of
from odfviewer.io.source import Source, voxels_first

_FSL_NAMES = re.compile(r"(?:.*_)?(?:V[123]|dyads[0-9].*)")  # of dtifit and bedpostx
_DIPY_NAMES = re.compile(r"(?:.*_)?peaks?_dirs")
_MRTRIX_COMMANDS = frozenset({"sh2peaks", "tensor2metric", "fixel2peaks", "fixel2voxel", "peaksconvert"})
_LARGEST_DIFFUSIVITY = 0.01  # mm²/s


@dataclass(frozen=True, eq=False)
class Sticks:
    """N fibre directions on a grid. A voxel may have several, which keep the order of the file."""

    voxels: np.ndarray  # (N, 3) int32
    vectors: np.ndarray  # (N, 3) float32 in the world frame, as long as the amplitude; finite, and never zero
    shape: tuple[int, int, int]
    affine: np.ndarray  # voxel indices to RAS+ mm
    notes: tuple[str, ...] = ()
    # By frame, the matrix (3, 3) that takes `vectors` to what they are if the file's directions are in that frame.
    readings: Mapping[str, np.ndarray] = field(default_factory=dict)
    measures: Mapping[str, np.ndarray] = field(default_factory=dict)  # (N,) each, of a fixel folder; see `Fixels`


def read_sticks(path: str | os.PathLike[str], progress: Progress = no_progress) -> Sticks:
    """The sticks of a peaks image, a fixel folder or a file in one, a .fib.gz or .fz, or a .pam5."""
    path = Path(path)
    with naming(path):
        if folder := fixel_folder(path):
            index, voxels, vectors, notes, measures = read_fixels(folder, path, progress)
            return _sticks(index, voxels, vectors, "world", notes, measures)
        if path.is_dir():
            raise InputError("This is no fixel folder.", "Give a folder with an index and a directions image.")
        suffixes = format_of(path).suffixes
        if ".fib" in suffixes:
            return _of_dsi_studio(path, progress)
        if ".pam5" in suffixes:
            return _of_pam(path, progress)
        return _of_image(path, progress)


def _of_image(path: Path, progress: Progress) -> Sticks:
    source = read_source(path, InputSettings(), part_of(progress, 0, 0.7))
    if source.volume_count % 3:
        raise InputError(
            f"It has {source.volume_count} volumes.", "Give an image of peaks, with three volumes for each."
        )
    stated = read_sidecar(path).get("frame") or source.stated.get("frame")
    frame, notes = (stated, []) if stated else _likely_frame(path, source)
    return _of_volumes(source, frame, notes, part_of(progress, 0.7, 1))


def _likely_frame(path: Path, source: Source) -> tuple[str, list[str]]:
    """The frame of an image of peaks that states none, and a note. Its header counts for more than its name."""
    if not _is_of_mrtrix(path, source):
        if _FSL_NAMES.fullmatch(stem_of(path)):
            return "fsl", ["It is named like FSL's vectors, so its directions are assumed to be in FSL's frame."]
        if _DIPY_NAMES.fullmatch(stem_of(path)):
            return "fsl", ["It is named like DIPY's peaks, so its directions are assumed to be in FSL's frame."]
    return "world", ["Its directions are assumed to be in the world frame, as MRtrix3 writes them."]


def _is_of_mrtrix(path: Path, source: Source) -> bool:
    if not path.name.lower().endswith((".nii", ".nii.gz")):
        return bool(source.made_by & _MRTRIX_COMMANDS)
    with open_stream(path) as file:
        return b"MRtrix version" in file.read(348)  # a NIfTI header has no history, only a description


def _of_volumes(source: Source, frame: str, notes: list[str], progress: Progress) -> Sticks:
    """The sticks of an image that has three volumes for each peak."""
    voxels, vectors = [], []
    for first in range(0, source.volume_count, 3):
        progress(first / source.volume_count)
        x, y, z = (source.volume(first + axis) for axis in range(3))
        present = np.isfinite(x) & ((x != 0) | (y != 0) | (z != 0))
        voxels.append(np.argwhere(present))
        vectors.append(np.column_stack([x[present], y[present], z[present]]))
    return _sticks(source, np.concatenate(voxels), np.concatenate(vectors), frame, notes)


def _of_dsi_studio(path: Path, progress: Progress) -> Sticks:
    matrices = Matrices(path, progress)
    with parsing("a DSI Studio file of fibres"):
        places, vectors = [], []
        for number, name in enumerate(matrices.numbered("fa")):
            strength = matrices.by_voxel(name)[:, 0]
            present = np.flatnonzero(strength > 0)
            if f"dir{number}" in matrices:
                directions = unit(matrices.by_voxel(f"dir{number}", 3)[present])
            else:
                directions = matrices.vertices[matrices.by_voxel(f"index{number}")[present, 0].astype(np.intp)]
            places.append(present)
            vectors.append(directions * strength[present, None])
        voxels = np.column_stack(np.unravel_index(np.concatenate(places), matrices.shape, order="F"))
        grid = Source(np.broadcast_to(0, (*matrices.shape, 1)), matrices.affine)
    return _sticks(grid, voxels, np.concatenate(vectors), "voxel", list(matrices.notes))


def _of_pam(path: Path, progress: Progress) -> Sticks:
    with parsing("a .pam5 file"), hdf5_variables(path) as arrays:
        peaks = arrays["pam.peak_dirs"].load() * arrays["pam.peak_values"].load()[..., None]
        is_tensor = np.all(arrays["pam.peak_values"].load() < _LARGEST_DIFFUSIVITY)
        placed = "pam.affine" in arrays
        affine = arrays["pam.affine"].load().astype(np.float64).reshape(4, 4) if placed else np.eye(4)
        source = Source(voxels_first(peaks.reshape(*peaks.shape[:-2], -1)), affine)
    axes = "FSL's frame, like the b-vectors that DIPY is usually given" if placed else "voxel axes"
    notes = [f"Its directions are assumed to be in {axes}."]
    if is_tensor:
        notes.append(
            "Its peaks look like a tensor's. dipy_fit_dti may store rows of the eigenvector matrix here, "
            "which are no fibre directions: open its tensors to be sure."
        )
    return _of_volumes(source, "fsl" if placed else "voxel", notes, progress)


def _sticks(
    grid: Source,
    voxels: np.ndarray,
    vectors: np.ndarray,
    frame: str,
    notes: list[str],
    measures: Mapping[str, np.ndarray] | None = None,
) -> Sticks:
    with np.errstate(over="ignore", invalid="ignore"):
        vectors = (vectors @ grid.to_world(frame).T).astype(np.float32)
    kept = np.isfinite(vectors).all(axis=1) & vectors.any(axis=1)
    if not kept.any():
        raise InputError(
            "It holds no direction in any voxel.", "Check the mask and the threshold that it was made with."
        )
    readings = {other: grid.to_world(other) @ np.linalg.inv(grid.to_world(frame)) for other in FRAMES}
    own = {name: values[kept] for name, values in (measures or {}).items()}
    return Sticks(
        voxels[kept].astype(np.int32), vectors[kept], grid.shape, grid.affine, (*grid.notes, *notes), readings, own
    )
