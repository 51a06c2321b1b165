"""NRRD and NHDR, as 3D Slicer and Teem write them: a DWI, tensors, or a plain image."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.core.sphere import unit
from odfviewer.io.files.errors import Doubt, parsing
from odfviewer.io.files.units import UM_PER_UNIT
from odfviewer.io.formats.geometry import doubt_of_frame, doubt_of_sizes
from odfviewer.io.formats.scanner.b_matrices import from_b_matrices
from odfviewer.io.formats.scanner.nrrd_storage import KIND, read_header, read_values
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, StoredGradients, four_axes

_TO_RAS = {"ras": (1, 1, 1), "las": (-1, 1, 1), "lps": (-1, -1, 1)}
_SYMMETRIC = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
_FULL = np.arange(9).reshape(3, 3)
# For each kind of tensor, the volume that holds each element. A masked one starts with a confidence.
_TENSORS = {
    "3d-symmetric-matrix": _SYMMETRIC,
    "3d-masked-symmetric-matrix": _SYMMETRIC + 1,
    "3d-matrix": _FULL,
    "3d-masked-matrix": _FULL + 1,
}
_VECTORS = ("vector", "covariant-vector", "normal", "3-vector", "3-gradient", "3-normal")
_EXPORT_AGAIN = "Export the scan again."


def read_nrrd(path: Path, _settings: InputSettings, progress: Progress) -> Source:
    """Read a NRRD image. Gradients, tensors and vectors go through the measurement frame to the world."""
    header = read_header(path)
    fields, stored = header.fields, read_values(path, header, progress)
    with parsing(KIND), np.errstate(all="ignore"):
        kinds = [kind.lower() for kind in fields.get("kinds", ["???"] * stored.ndim)]
        space = _space_axes(fields, kinds, stored.ndim)
        others = [axis for axis in range(stored.ndim) if axis not in space]
        values = four_axes(np.expand_dims(stored.transpose(*space, *others), tuple(range(len(space), 3))))
        kind = next((kinds[axis] for axis in others if stored.shape[axis] > 1), "")
        signs, notes = _signs(fields)
        affine, placed = _affine(fields, space, signs)
        frame = np.asarray(fields.get("measurement frame", np.eye(3)), np.float64)
        to_world = unit(frame) * signs  # v @ to_world
        if not abs(np.linalg.det(to_world)) > 1e-3:
            raise InputError("Its measurement frame is flat or not finite.", "Correct it in the header.")
        if not placed:
            notes = ("The header gives no orientation, so its axes are taken as right, anterior and superior.",)
        elif len(space) == 3 and len(fields.get("spacings", ())) == stored.ndim:
            steps = np.array([fields["space directions"][axis] for axis in space]).T
            notes += doubt_of_sizes(fields["spacings"][space], steps, "'space directions'")
        details: dict[str, Any] = {}
        if table := _gradients(header.keys, values.shape[3]):
            details["gradients"] = StoredGradients(table[0], unit(table[1] @ to_world), "world", certain=True)
        elif kind in _TENSORS:
            values = _world_tensors(values, _TENSORS[kind], to_world)
            details["stated"] = {"content": "tensor", "tensor_order": "mrtrix3", "frame": "world"}
        elif kind in _VECTORS and values.shape[3] == 3:
            values = values @ to_world.astype(np.float32)
        elif values.shape[3] == 6 and placed and not np.allclose(np.abs(to_world.trace()), 3, atol=1e-3):
            cause = "Its header does not say that its six volumes are tensors, so they were not turned to the world."
            notes += (Doubt(f"{cause} If they are, write 3D-symmetric-matrix for that axis under kinds."),)
        if details or kind in _VECTORS:
            notes += doubt_of_frame(frame)
    return Source(values, affine, placed=placed, notes=notes, **details)


def _space_axes(fields: dict[str, Any], kinds: list[str], count: int) -> list[int]:
    if "space directions" in fields:
        directions = fields["space directions"]
        axes = [axis for axis in range(count) if directions[axis] is not None and not np.isnan(directions[axis]).all()]
    else:
        axes = [axis for axis in range(count) if kinds[axis] in ("domain", "space", "???", "none")][:3]
    if not 0 < len(axes) <= 3:
        raise InputError(f"It has {len(axes)} axes of space.", "Give an image with three.")
    return axes


def _signs(fields: dict[str, Any]) -> tuple[np.ndarray, tuple[str, ...]]:
    """What takes each axis of the file's space to RAS+, and a note if that is assumed."""
    words = fields.get("space", "").lower().split("-")
    name = words[0] if len(words) == 1 else "".join(word[:1] for word in words)
    if name[:3] in _TO_RAS:
        return np.array(_TO_RAS[name[:3]]), ()
    if "space directions" not in fields:
        return np.ones(3), ()
    note = "The header names no anatomical space, so left, posterior and superior are assumed."
    return np.array(_TO_RAS["lps"]), (note,)


def _affine(fields: dict[str, Any], space: list[int], signs: np.ndarray) -> tuple[np.ndarray, bool]:
    """The affine to RAS+ mm, and whether the file really places the image."""
    affine, placed = np.eye(4), "space directions" in fields
    if not placed:
        for column, axis in enumerate(space):
            size = np.nan_to_num(fields["spacings"][axis], nan=1) if "spacings" in fields else 1
            affine[column, column] = size * (_millimetres(fields["units"][axis]) if "units" in fields else 1)
        return affine, False
    for column, axis in enumerate(space):
        direction = fields["space directions"][axis]
        affine[: len(direction), column] = direction
    if len(space) == 2:
        affine[:3, 2] = unit(np.cross(affine[:3, 0], affine[:3, 1]))
    origin = np.nan_to_num(fields.get("space origin", np.zeros(3)))
    affine[: len(origin), 3] = origin
    millimetres = [_millimetres(name) for name in [*fields.get("space units", ()), "", "", ""][:3]]
    affine[:3] *= (signs * millimetres)[:, None]
    return affine, True


def _millimetres(unit_name: str) -> float:
    return UM_PER_UNIT.get(unit_name.lower(), 1e3) / 1e3


def _gradients(keys: dict[str, str], count: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The b-values (V,) and vectors (V, 3) in the measurement frame, or None if the header has none."""
    entries: dict[str, dict[int, str]] = {"gradient": {}, "b-matrix": {}, "nex": {}}
    for key, value in keys.items():
        if match := re.fullmatch(r"dwmri_(gradient|b-matrix|nex)_([0-9]{1,9})", key.lower()):
            entries[match[1]][int(match[2])] = value
    rows, width = (entries["gradient"], 3) if entries["gradient"] else (entries["b-matrix"], 6)
    if not rows:
        return None
    nominal = next((value for key, value in keys.items() if key.lower() == "dwmri_b-value"), None)
    if nominal is None:
        raise InputError("Its header has gradients but no DWMRI_b-value.", _EXPORT_AGAIN)
    numbers = sorted(rows)
    repeats = [int(entries["nex"].get(number, 1)) for number in numbers]
    if sum(repeats) != count:
        raise InputError(f"Its header has {sum(repeats)} gradients for {count} volumes.", _EXPORT_AGAIN)
    try:
        table = np.repeat(np.array([rows[n].split() for n in numbers], np.float64).reshape(-1, width), repeats, axis=0)
        largest_b = float(nominal)
    except ValueError:
        raise InputError("A gradient or the b-value in its header is damaged.", _EXPORT_AGAIN) from None
    table[np.isnan(table).all(axis=1)] = 0  # a b0's vector, once normalised
    weights, vectors = ((table**2).sum(axis=1), table) if width == 3 else from_b_matrices(table[:, _SYMMETRIC])
    return largest_b * weights / (weights.max() or 1), vectors


def _world_tensors(values: np.ndarray, places: np.ndarray, to_world: np.ndarray) -> np.ndarray:
    """(X, Y, Z, 6) float32: xx yy zz xy xz yz in the world frame, and zero where the file masks a tensor out."""
    if values.shape[3] != places.max() + 1:
        raise InputError(f"Its kind of tensor has {places.max() + 1} values, not {values.shape[3]}.", _EXPORT_AGAIN)
    units = places == np.arange(values.shape[3])[:, None, None]  # the matrix that each volume stands for
    turned = to_world.T @ units @ to_world
    conversion = (turned + turned.transpose(0, 2, 1))[:, (0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)] / 2
    tensors = values.astype(np.float32, copy=False) @ conversion.astype(np.float32)
    if places.min() > 0:
        tensors[~(values[..., 0] >= 0.5)] = 0
    return tensors
