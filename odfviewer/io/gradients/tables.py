"""Gradient tables in every common layout."""

from __future__ import annotations

import itertools
import re

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import B0_THRESHOLD
from odfviewer.core.messages import phrase
from odfviewer.core.sphere import unit
from odfviewer.io.files.errors import naming
from odfviewer.io.files.text import read_numbers, read_text, without_row_numbers
from odfviewer.io.gradients.mrtrix_json import json_gradients

_PROTON_GAMMA = 2.6751525e8  # rad/s/T
_LONGEST_VECTOR = 2.0  # unnormalised schemes reach (1, 1, 1)
_ITEM = re.compile(r"#[^\r\n]*|[^\s,;|#]+|[\r\n]")  # a comment, a cell or a line's end
_ITEMS_A_VOLUME, _SPARE_ITEMS = 50, 50_000


def check_length(path: str, volume_count: int) -> None:
    """Refuse a table that is far too long for the scan, without the time that parsing it would take."""
    if _is_json(path):
        return
    most = _ITEMS_A_VOLUME * volume_count + _SPARE_ITEMS
    if next(itertools.islice(_ITEM.finditer(read_text(path)), most, None), None):
        cause = f"It has far more rows or columns than the scan has volumes ({volume_count})."
        raise InputError(cause, "Give the table of this scan, with one entry for every volume.", path)


def _is_json(path: str) -> bool:
    """Whether the file is a JSON object. A bare list of numbers is a table like any other."""
    return path.lower().endswith(".json") and read_text(path).lstrip().startswith("{")


def read_bvals(path: str) -> np.ndarray:
    table = without_row_numbers(read_numbers(path, thousands=True))
    if min(table.shape) != 1:
        fix = phrase("Give one b-value a volume, in one row or column. Are {--bval} and {--bvec} exchanged?")
        raise InputError(f"It has {_size(table)}, which is not a list of b-values.", fix, path)
    return table.ravel()


def read_bvecs(path: str) -> np.ndarray:
    table = without_row_numbers(read_numbers(path))
    if 3 not in table.shape:
        fix = phrase("Give three rows or columns. For a table that also has the b-values, use {--grad}.")
        raise InputError(f"It has {_size(table)}, which is not a list of b-vectors.", fix, path)
    return table.T if len(table) == 3 else table


def read_table(path: str) -> tuple[np.ndarray | None, np.ndarray]:
    """The b-values (V,), or None if there are none, and the vectors (V, 3) of a one-file table."""
    if _is_json(path):
        return json_gradients(path)
    with naming(path):
        return split_table(without_row_numbers(read_numbers(path)))


def table_frame(path: str) -> str:
    """The frame of a one-file table: the voxel axes for a Camino scheme, and else the world."""
    if _is_json(path):
        return "world"
    has_version = re.search(r"^\W*VERSION:\s*(BVECTOR|STEJSKALTANNER|[012])\b", read_text(path), re.I | re.M)
    table = without_row_numbers(read_numbers(path))
    rows, columns = table.shape
    is_in_si = columns == 4 and np.any(table[:, 3] > 1e6) and re.search(r"\.scheme1?$", path, re.I)
    return "voxel" if has_version or is_in_si or (columns == 7 and rows > 4) else "world"


def has_b_first(path: str) -> bool:
    """Whether a one-file table has rows of b x y z, as DSI Studio's have."""
    if _is_json(path):
        return False
    table = _by_volume(without_row_numbers(read_numbers(path)))
    return table.shape[1] == 4 and not _are_gradients(table[:, 3], table[:, :3])


def _by_volume(table: np.ndarray) -> np.ndarray:
    return table.T if len(table) in (3, 4) and table.shape[1] > 4 else table


def _are_gradients(b: np.ndarray, vectors: np.ndarray) -> bool:
    return not np.any(np.abs(vectors) > _LONGEST_VECTOR) and not np.any(b < 0)


@np.errstate(all="ignore")
def split_table(table: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
    table = _by_volume(table)
    if table.shape[1] == 3:
        lengths = np.linalg.norm(table, axis=1)
        if not np.any(lengths > B0_THRESHOLD):
            return None, table
        if np.any(np.abs(table) > _LONGEST_VECTOR, axis=0).all():  # else it is x y z b with a column lost
            return lengths, unit(np.nan_to_num(table))
    if table.shape[1] == 4:
        for b, vectors in ((table[:, 3], table[:, :3]), (table[:, 0], table[:, 1:])):
            if _are_gradients(b, vectors):
                return b, vectors
    if table.shape[1] == 7:  # Camino's Stejskal-Tanner scheme: x y z G Δ δ TE, in SI units
        strength, separation, duration = table[:, 3:6].T
        return 1e-6 * (_PROTON_GAMMA * strength * duration) ** 2 * (separation - duration / 3), table[:, :3]
    raise InputError(
        f"Its {_size(table)} are not a gradient table.",
        phrase("Give rows of x y z b or of b x y z, a Camino scheme, or an FSL pair with {--bval} and {--bvec}."),
    )


def _size(table: np.ndarray) -> str:
    return "{} × {} numbers".format(*table.shape)
