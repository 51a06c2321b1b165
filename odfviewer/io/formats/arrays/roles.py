"""NumPy and MATLAB files, in which we must work out which array is what."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.messages import mention, phrase
from odfviewer.core.parallel import Progress
from odfviewer.io.files.errors import ChoiceNeeded, Doubt
from odfviewer.io.formats.arrays.array_files import Variables, load_npy, open_variables
from odfviewer.io.formats.arrays.point_cloud import MAX_POINTS, point_cloud
from odfviewer.io.gradients.tables import split_table
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, StoredGradients, voxels_first

_NAMES = {
    "affine": r"affine|vox2ras0?",
    "mask": r"(.*_)?mask",
    "bvals": r"b|b_?val(ue)?s?",
    "table": r"grad|gtab|b_?table|dw_scheme",
    "directions": r"dirs?|directions?|vertices|verts|odf_vertices|b_?vec(tor)?s?|gradients?",
    "faces": r"(odf_)?faces|edges",
}
_OF_MRIREAD = ("vox2ras0", "vox2ras1", "volsize")
_SWAPPED = "It is a struct of FreeSurfer's MRIread, so the first two axes of its array were swapped back."
_SWAPPED_ALIKE = "It has the shape and matrix of a struct of MRIread, so its first two axes were swapped back too."


def read_arrays(path: Path, settings: InputSettings, _progress: Progress) -> Source:
    if path.suffix.lower() == ".npy":
        values = load_npy(path)
        return point_cloud(values) if _is_cloud(values.shape) else _source(values, None, None)
    with open_variables(path) as found:
        variables = {name: variable for name, variable in found.items() if variable.size > 1}
        name = _data_name(variables, settings)
        values = variables.pop(name).load()
        if _is_cloud(values.shape):
            cloud = point_cloud(values)
            return dataclasses.replace(cloud, stated={**cloud.stated, "variable": name})
        return _with_companions(name, values, variables, settings)


def _role(name: str) -> str | None:
    last = name.removesuffix(".vol" * name.lower().endswith("mask.vol")).rpartition(".")[2]  # a mask from MRIread
    return next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, last, re.I)), None)


def _struct(name: str) -> str:
    """The prefix that the names of one struct's fields share."""
    return name[: name.rfind(".") + 1]


def _is_of_mriread(struct: str, variables: Variables) -> bool:
    return any(struct + key in variables for key in _OF_MRIREAD)


def _is_cloud(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and shape[1] == 3


def _vector_count(shape: tuple[int, ...]) -> int | None:
    """The number of vectors N in an array of shape (N, 3) or (3, N)."""
    return shape[0] * shape[1] // 3 if len(shape) == 2 and 3 in shape and max(shape) <= MAX_POINTS else None


def _named(variables: Variables, name: str, setting: str) -> str:
    if name not in variables:
        raise _choice(f"It has no array of numbers named {name!r}.", variables, list(variables), setting)
    return name


def _choice(cause: str, variables: Variables, names: list[str], setting: str) -> ChoiceNeeded:
    labels = [f"{name} ({' × '.join(map(str, variables[name].shape))})" for name in names]
    return ChoiceNeeded(
        cause,
        phrase("Give {} with one of: {}.", mention(setting), ", ".join(labels)),
        options=[(label, {setting: name}) for label, name in zip(labels, names, strict=True)],
        ask_for=(setting,),
    )


def _data_name(variables: Variables, settings: InputSettings) -> str:
    if not variables:
        raise InputError("It holds no array of numbers.", "Save the data as plain arrays, not as objects or cells.")
    if settings.variable:
        return _named(variables, settings.variable, "variable")
    names = [name for name in variables if not _role(name) and name != settings.directions_variable] or list(variables)
    counts = {_vector_count(variable.shape) for variable in variables.values()}
    not_vectors = [name for name in names if not _vector_count(variables[name].shape)]
    for likely in (
        [name for name in names if len(variables[name].shape) >= 4],
        [name for name in not_vectors if counts.intersection(variables[name].shape)],
        names,
    ):
        if len(likely) == 1:
            return likely[0]
        if likely:
            break
    raise _choice("Several of its arrays could be the data.", variables, likely, "variable")


def _directions_name(variables: Variables, shape: tuple[int, ...], settings: InputSettings) -> str | None:
    if settings.directions_variable:
        name = _named(variables, settings.directions_variable, "directions_variable")
        if not _vector_count(variables[name].shape):
            raise InputError(f"The array {name!r} is not a list of directions.", "Name one of size N × 3 or 3 × N.")
        return name
    if settings.directions or settings.bvec or settings.grad:
        return None
    fitting = [name for name, variable in variables.items() if _vector_count(variable.shape) in (shape[0], shape[-1])]
    named = [name for name in fitting if _role(name) == "directions"]
    likely = named or [name for name in fitting if not _role(name)]
    if len(likely) > 1:
        raise _choice("Several of its arrays could be the directions.", variables, likely, "directions_variable")
    return likely[0] if likely else None


def _with_companions(name: str, values: np.ndarray, variables: Variables, settings: InputSettings) -> Source:
    def named(role: str) -> list[str]:
        """The names of the variables that may have `role`, the likeliest first."""
        names = [other for other in variables if _role(other) == role]
        return sorted(names, key=lambda other: (_struct(other) != struct, other.lower().endswith("_mask")))

    def companion(role: str) -> np.ndarray | None:
        return variables[names[0]].load() if (names := named(role)) else None

    stated, struct = {"variable": name}, _struct(name)
    # FreeSurfer's MRIread swaps the first two axes of `vol`, and its matrices take the indices as they were before.
    is_swapped = name == f"{struct}vol" and values.ndim >= 3 and _is_of_mriread(struct, variables)
    notes: list[str] = [_SWAPPED] * is_swapped
    lender = _struct(next(iter(named("affine")), ""))
    is_lent = f"{lender}vol" in variables and _is_of_mriread(lender, variables)
    if is_lent and not is_swapped and values.shape[:3] == variables[f"{lender}vol"].shape[:3]:
        is_swapped = True
        notes.append(Doubt(_SWAPPED_ALIKE) if values.shape[0] == values.shape[1] else _SWAPPED_ALIKE)
    if is_swapped:
        values = values.swapaxes(0, 1)
    bvals, vectors = companion("bvals"), None
    if directions_name := _directions_name(variables, values.shape, settings):
        stated["directions_variable"] = directions_name
        vectors = variables[directions_name].load().astype(np.float64)
        vectors = vectors if vectors.shape[1] == 3 else vectors.T
    elif (table := companion("table")) is not None and table.ndim == 2:
        bvals, vectors = split_table(table.astype(np.float64))

    affine = companion("affine")
    if affine is not None and affine.shape != (4, 4):
        raise InputError("Its affine is not a 4 × 4 matrix.", "Store the matrix from voxel indices to RAS+ mm.")
    source = _source(values, None if vectors is None else len(vectors), affine)
    gradients = None
    if vectors is not None and bvals is not None:
        if bvals.size != len(vectors):
            raise InputError(
                f"It has {bvals.size} b-values but {len(vectors)} directions.", "Store one of each a volume."
            )
        gradients, vectors = StoredGradients(bvals.ravel(), vectors, "fsl" if source.placed else "voxel"), None
    mask = companion("mask")
    if is_swapped and mask is not None and mask.ndim > 1 and mask.shape[1::-1] == values.shape[:2]:
        mask = mask.swapaxes(0, 1)
    fits = mask is not None and mask.squeeze().shape == tuple(size for size in source.shape if size > 1)
    if masks := named("mask"):
        notes += [f"Of its masks, {masks[0]} is used."] * (fits and len(masks) > 1)
        notes += [f"Its array {masks[0]} has another shape, and is not used as the mask."] * (not fits)
    return dataclasses.replace(
        source,
        stated=stated,
        notes=(*source.notes, *notes),
        gradients=gradients,
        directions=vectors,
        mask=np.nan_to_num(mask).reshape(source.shape) != 0 if mask is not None and fits else None,
    )


def _source(values: np.ndarray, direction_count: int | None, affine: np.ndarray | None) -> Source:
    """The array as a source. Its last axis holds a voxel's values, unless only the first fits."""
    if values.ndim < 1:
        raise InputError("It holds a single number.", "Save an array whose last axis runs over a voxel's values.")
    if values.ndim == 2 and values.shape[1] == 1:  # MATLAB's column vector
        values = values.T
    if direction_count == values.shape[0] != values.shape[-1]:
        values = np.moveaxis(values, 0, -1)
    values = voxels_first(values)
    if affine is None:
        note = "The array has no geometry, so its axes are taken as right, anterior and superior, in steps of 1 mm."
        return Source(values, np.eye(4), placed=False, notes=(note,))
    return Source(values, np.vstack([affine[:3], [0.0, 0, 0, 1]]))
