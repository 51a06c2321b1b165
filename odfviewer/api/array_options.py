"""Input options that are given as arrays, in place of the files that the command line names."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.spatialimages import SpatialImage

from odfviewer.api.array_sources import image_source, real_array
from odfviewer.api.temporary_files import image_file, table_file
from odfviewer.core.errors import InputError
from odfviewer.core.gradients import B0_THRESHOLD
from odfviewer.io.formats.directions import from_angles
from odfviewer.io.gradients.finding import files_beside
from odfviewer.io.gradients.tables import check_length, read_bvals, read_bvecs, read_table, split_table, table_frame
from odfviewer.io.images import mask_on_grid
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, StoredGradients

_RESPONSES = ("response", "response_gm", "response_csf")
ARRAY_OPTIONS = ("bval", "bvec", "grad", "directions", "mask", "dwi", *_RESPONSES)
_TABLE = ("bval", "bvec", "grad")
_SPHERE_FRAME = (
    "The sphere's directions are taken to be in the world frame. If these are the ODFs of a DIPY fit to FSL's "
    'b-vectors, give frame="fsl", or the fit itself.'
)


def split_options(options: Mapping[str, Any]) -> tuple[InputSettings, dict[str, Any]]:
    """Split `options` into the input settings and the options that were given as arrays."""
    arrays = {
        name: value
        for name, value in options.items()
        if name in ARRAY_OPTIONS and not isinstance(value, str | os.PathLike | None)
    }
    rest = {name: value for name, value in options.items() if name not in arrays}
    rest |= {name: _response_file(name, arrays.pop(name)) for name in _RESPONSES if name in arrays}
    if isinstance(rest.get("series"), int | np.integer):
        rest["series"] = str(rest["series"])
    return InputSettings.from_dict(rest), arrays


def with_arrays(
    source: Source, settings: InputSettings, arrays: Mapping[str, Any], path: Path
) -> tuple[Source, InputSettings]:
    """`source` as if its file held `arrays`, and the settings without the files that went into it."""
    changes: dict[str, Any] = {}
    notes = list(source.notes)
    if "dwi" in arrays:
        settings = _with_dwi(source, settings, arrays)
    elif not arrays.keys().isdisjoint(_TABLE):
        if settings.dwi:
            fix = "Give them as files, or give the dwi as an array or a nibabel image."
            raise InputError("The gradients of an attached dwi cannot be arrays while it is a file.", fix)
        changes |= {"gradients": _gradients(source, settings, arrays, path), "directions": None}
        changes["stated"] = {**source.stated, "content": "dwi"}
        settings = settings.replace(bval=None, bvec=None, grad=None)
    stated = float(getattr(arrays.get("grad"), "b0_threshold", 0))  # a GradientTable's
    if settings.b0_threshold is None and stated > B0_THRESHOLD:
        settings = settings.replace(b0_threshold=stated)
    if "directions" in arrays:
        changes["directions"] = _directions(arrays["directions"], source)
        changes.setdefault("stated", {**source.stated, "content": "odf"})
        is_turned = source.placed and abs(np.trace(source.to_world("fsl"))) < 2.99
        if hasattr(arrays["directions"], "vertices") and is_turned and settings.frame is None:
            notes.append(_SPHERE_FRAME)
    if "mask" in arrays:
        has_own = source.mask is not None and source.directions is not None  # it says where the ODFs are
        changes["mask"] = _mask(arrays["mask"], source, notes) & (source.mask if has_own else True)
    return dataclasses.replace(source, **changes, notes=tuple(notes), _memory={}), settings


def image_of(given: Any, name: str, shape: tuple[int, ...], affine: np.ndarray) -> Source:
    """A nibabel image on its own grid, or an array on the grid of `shape` and `affine`."""
    if isinstance(given, SpatialImage):
        return image_source(given)
    values = real_array(given, name)
    for volumes in (1, values.shape[-1] if values.ndim else 1):
        if [n for n in values.shape if n > 1] == [n for n in (*shape, volumes) if n > 1]:
            return Source(values.reshape(*shape, volumes), affine)
    cause = f"The {name} has shape {values.shape}, but the field has {shape}."
    raise InputError(cause, "Give an array on that grid, or a nibabel image, which may be on any grid.")


def file_of(image: Source, name: str) -> str:
    """A temporary file of `image`."""
    values = np.empty(image.values.shape, np.float32, order="F")
    for index in range(image.volume_count):
        values[..., index] = image.volume(index)
    return image_file(name, values if image.volume_count > 1 else values[..., 0], image.affine)


def _with_dwi(source: Source, settings: InputSettings, arrays: Mapping[str, Any]) -> InputSettings:
    """`settings` with the files of the DWI that is attached as an array, and of its gradients in the world frame."""
    if not any(name in arrays or getattr(settings, name) for name in _TABLE):
        raise InputError("The dwi has no gradients.", "Give grad, or bval and bvec.")
    scan = image_of(arrays["dwi"], "dwi", source.shape, source.affine)
    if not isinstance(arrays["dwi"], SpatialImage):
        scan = dataclasses.replace(scan, placed=source.placed, stored_affine=source.stored_affine)
    table = _gradients(scan, settings, arrays, Path("<dwi>"))
    rows = np.column_stack([np.nan_to_num(table.vectors) @ scan.to_world(table.frame).T, table.bvals])
    return settings.replace(dwi=file_of(scan, "dwi"), grad=table_file("dwi.b", rows), bval=None, bvec=None)


def _response_file(name: str, given: Any) -> str:
    rows = np.atleast_2d(real_array(given, name)).astype(np.float64)
    if rows.ndim != 2 or not np.isfinite(rows).all() or np.any(rows[:, 0] <= 0):
        fix = "Give the rows of an MRtrix3 response: one for each shell, starting with a positive number."
        raise InputError(f"{name} is not a response function.", fix)
    return table_file(f"{name}.txt", rows)


def _gradients(source: Source, settings: InputSettings, arrays: Mapping[str, Any], path: Path) -> StoredGradients:
    """The gradient table of the options. Half of it may come from a file or from the image's header."""
    given = {name: value for name in _TABLE if (value := arrays.get(name, getattr(settings, name))) is not None}
    if "grad" in given and "bvec" in given:
        raise InputError("Two gradient tables were given.", "Give either grad, or bval and bvec.")
    own = source.gradients
    if "grad" not in given and own is None:
        beside = files_beside(path)
        given = {name: beside[name] for name in beside if name != "grad" or "bvec" not in given} | given
    for file in given.values():
        if isinstance(file, str):
            check_length(file, source.volume_count)
    bvals, vectors, frame = (own.bvals, own.vectors, own.frame) if own else (None, None, "world")
    as_fsl, grad = "fsl" if source.placed else "voxel", given.get("grad")
    if grad is not None and hasattr(grad, "bvecs"):
        bvals, vectors, frame = np.array(grad.bvals, np.float64), np.array(grad.bvecs, np.float64), as_fsl
    elif isinstance(grad, str):
        (bvals, vectors), frame = read_table(grad), table_frame(grad)
    elif grad is not None:
        (bvals, vectors), frame = split_table(_matrix(grad, "grad")), "world"
    elif isinstance(bvec := given.get("bvec"), str):
        vectors, frame = read_bvecs(bvec), as_fsl
    elif bvec is not None:
        vectors, frame = _vectors(bvec, "bvec"), as_fsl
    if (bval := given.get("bval")) is not None:
        bvals = read_bvals(bval) if isinstance(bval, str) else real_array(bval, "bval").astype(np.float64).ravel()
    if vectors is None:
        raise InputError("It has b-values but no b-vectors.", "Give bvec.")
    if bvals is None and settings.shell is None:
        raise InputError("It has directions but no b-values.", "Give bval, or for a single shell its b-value as shell.")
    if bvals is None:
        bvals = np.any(np.nan_to_num(vectors) != 0, axis=1) * float(settings.shell or 0)
    _check_count(len(bvals), "b-values", source)
    _check_count(len(vectors), "b-vectors", source)
    is_whole = own is not None and len(own.bvals) == source.volume_count
    return StoredGradients(bvals, vectors, frame, replaces=own if is_whole else None)


def _matrix(given: Any, name: str) -> np.ndarray:
    table = real_array(given, name).astype(np.float64)
    if table.ndim != 2:
        raise InputError(f"{name} has shape {table.shape}.", "Give a row for each volume.")
    return table


def _vectors(given: Any, name: str) -> np.ndarray:
    if hasattr(given, "bvecs"):
        raise InputError(f"{name} is a whole gradient table.", "Give it as grad.")
    table = _matrix(given, name)
    if 3 not in table.shape:
        raise InputError(f"{name} has shape {table.shape}.", "Give an array of shape (N, 3) or (3, N).")
    return table if table.shape[1] == 3 else table.T


def _directions(given: Any, source: Source) -> np.ndarray:
    table = _matrix(getattr(given, "vertices", given), "directions")
    is_angles = table.shape == (source.volume_count, 2)
    directions = from_angles(table) if is_angles else _vectors(table, "directions")
    _check_count(len(directions), "directions", source)
    return directions


def _check_count(count: int, what: str, source: Source) -> None:
    if count != source.volume_count:
        raise InputError(
            f"{count} {what} were given, but it has {source.volume_count} values a voxel.",
            "Give one for each entry of the last axis.",
        )


def _mask(given: Any, source: Source, notes: list[str]) -> np.ndarray:
    if isinstance(given, SpatialImage):
        image = image_source(given)
        if image.volume_count != 1:
            raise InputError(f"The mask has {image.volume_count} volumes.", "Give a 3D image.")
        mask = image.is_filled(np.nan_to_num(image.volume(0)))
        if mask.any():
            mask, said = mask_on_grid(mask, image.affine, source)
            notes += said
    else:
        mask = np.nan_to_num(real_array(given, "mask")) != 0
        if mask.squeeze().shape != tuple(size for size in source.shape if size > 1):
            cause = f"The mask has shape {mask.shape}, but the field has {source.shape}."
            raise InputError(cause, "Give a mask of that shape, or a nibabel image, which may be on any grid.")
    if not mask.any():
        raise InputError("The mask covers no voxel of the image.", "Give a mask that marks some of its voxels.")
    return mask.reshape(source.shape)
