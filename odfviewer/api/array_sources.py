"""Turning arrays, nibabel's images and DIPY's results into a `Source`, as a file's reader would."""

from __future__ import annotations

import dataclasses
import os
from typing import Any

import numpy as np
from nibabel.spatialimages import SpatialImage

from odfviewer.core.errors import InputError
from odfviewer.core.sphere import icosphere
from odfviewer.io.files.errors import parsing
from odfviewer.io.formats.nifti import NO_ORIENTATION
from odfviewer.io.formats.pam import basis_of_matrix
from odfviewer.io.source import Source, are_symmetric, check_real, four_axes, voxels_first

_MM = {"meter": 1e3, "micron": 1e-3}
_LOWER_TRIANGLE = {"content": "tensor", "tensor_order": "dipy"}
_ODF_DIRECTIONS = 642  # for a fit that has no coefficients


def real_array(given: Any, name: str) -> np.ndarray:
    """`given` as an array of real numbers, not copied if it is one."""
    try:
        array = np.asarray(given.filled(0) if isinstance(given, np.ma.MaskedArray) else given)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length.", "Give a rectangular array.") from None
    if array.dtype.kind not in "buif":
        raise InputError(f"{name} is a {type(given).__name__} of {array.dtype}.", "Give an array of real numbers.")
    if not array.size:
        raise InputError(f"{name} is empty: its shape is {array.shape}.", "Check the step that made it.")
    return array


def source_of(values: Any, affine: Any) -> Source:
    """The `Source` of what `from_array` was given. An `affine` takes the place of the object's own."""
    if isinstance(values, str | os.PathLike):
        raise InputError("from_array takes data, not a file name.", "Use load for a file.")
    affine = None if affine is None else _checked_affine(affine)
    if isinstance(values, SpatialImage):
        return image_source(values, affine)
    if any(kind.__module__.startswith("dipy.") for kind in type(values).__mro__):
        own = getattr(values, "affine", None) if hasattr(values, "peak_dirs") else None
        return _dipy_source(values, _checked_affine(own) if affine is None and own is not None else affine)
    array = real_array(values, "values")
    is_matrix = array.shape[-2:] == (3, 3)  # three values a voxel are no ODF
    if (is_matrix and not are_symmetric(array)) or (not is_matrix and array.ndim == 5 and array.shape[-1] == 3):
        raise InputError(
            f"Its values, of shape {array.shape}, look like peaks or eigenvectors, and not like ODFs or tensors.",
            "Give the fit or the PeaksAndMetrics that they came from, or symmetric tensors.",
        )
    if is_matrix:
        rows, columns = np.tril_indices(3)
        return _placed(array[..., rows, columns], affine, stated=_LOWER_TRIANGLE)
    return _placed(array, affine)


def image_source(image: Any, affine: np.ndarray | None = None) -> Source:
    """The `Source` of a nibabel image, with the image's affine unless `affine` is given."""
    with parsing("an image"):
        scaling = float(getattr(image.dataobj, "slope", 1)), float(getattr(image.dataobj, "inter", 0))
        values = np.asanyarray(image.dataobj) if scaling == (1, 0) else image.dataobj.get_unscaled()
    check_real(values.dtype)
    header, notes = image.header, []
    if affine is None and image.affine is not None:
        affine = np.array(image.affine, np.float64)
        affine[:3] *= _MM.get(header.get_xyzt_units()[0], 1) if hasattr(header, "get_xyzt_units") else 1
        if hasattr(header, "get_sform") and header["sform_code"] <= 0 and header["qform_code"] <= 0:
            notes += [NO_ORIENTATION] * np.array_equal(image.affine, header.get_base_affine())
    is_tensor = hasattr(header, "get_intent") and header.get_intent()[0] == "symmetric matrix"
    stated = _LOWER_TRIANGLE if is_tensor else {}
    return _placed(four_axes(np.asarray(values)), affine, scaling=scaling, stated=stated, notes=tuple(notes))


def _checked_affine(given: Any) -> np.ndarray:
    affine = real_array(given, "affine").astype(np.float64)
    if affine.shape != (4, 4) or not np.allclose(affine[3], [0, 0, 0, 1]):
        fix = "Give the matrix from voxel indices to RAS+ mm."
        raise InputError("The affine is not a 4 × 4 matrix whose last row is 0 0 0 1.", fix)
    return affine


def _placed(values: np.ndarray, affine: np.ndarray | None, **details: Any) -> Source:
    if not values.ndim:
        raise InputError("It is a single number.", "Give an array whose last axis runs over a voxel's values.")
    return Source(voxels_first(values), np.eye(4) if affine is None else affine, placed=affine is not None, **details)


def _dipy_source(result: Any, affine: np.ndarray | None) -> Source:
    from dipy.core.sphere import Sphere

    if hasattr(result, "peak_dirs"):
        source = _peaks_source(result, affine)
    elif hasattr(result, "lower_triangular"):
        source = _placed(real_array(result.lower_triangular(), "the fit"), affine, stated=_LOWER_TRIANGLE)
    elif hasattr(result, "shm_coeff") and hasattr(getattr(result, "model", None), "sampling_matrix"):
        vertices = icosphere(_ODF_DIRECTIONS).vertices
        matrix = result.model.sampling_matrix(Sphere(xyz=vertices)).T
        source = _sh_source(result.shm_coeff, matrix, vertices, affine)
    elif hasattr(result, "sh_coeff"):  # FORECAST, whose odf() would keep our sphere for all later calls
        stated = {"content": "sh", "basis": "descoteaux07-legacy"}
        source = _placed(real_array(result.sh_coeff, "sh_coeff"), affine, stated=stated)
    elif hasattr(result, "odf") and not hasattr(result, "fit"):
        # RUMBA knows its ODF only on the sphere of its model.
        sphere = getattr(getattr(result, "model", None), "sphere", None) or Sphere(xyz=icosphere(_ODF_DIRECTIONS).half)
        source = _placed(real_array(result.odf(sphere=sphere), "the fit's ODF"), affine, directions=sphere.vertices)
    else:
        raise InputError(f"DIPY's {type(result).__name__} holds no ODFs.", "Give the result of a model's fit().")
    return dataclasses.replace(source, usual_frame="fsl" if source.placed else "voxel")


def _peaks_source(peaks: Any, affine: np.ndarray | None) -> Source:
    vertices = np.asarray(peaks.sphere.vertices, np.float64)
    if getattr(peaks, "shm_coeff", None) is not None:
        return _sh_source(peaks.shm_coeff, getattr(peaks, "B", None), vertices, affine)
    if getattr(peaks, "odf", None) is not None:
        return _placed(real_array(peaks.odf, "odf"), affine, directions=vertices)
    raise InputError("It holds peaks only, and no ODFs.", "Call peaks_from_model with return_sh=True.")


def _sh_source(coefficients: Any, matrix: np.ndarray | None, vertices: np.ndarray, affine: np.ndarray | None) -> Source:
    basis = None if matrix is None else basis_of_matrix(np.asarray(matrix), vertices)
    stated = {"content": "sh"} | ({"basis": basis} if basis else {})
    return _placed(real_array(coefficients, "shm_coeff"), affine, stated=stated, usual_basis="descoteaux07-legacy")
