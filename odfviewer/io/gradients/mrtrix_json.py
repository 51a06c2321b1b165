"""The tables in the JSON file of `mrconvert -json_export` or `mrinfo -json_all`. Its other entries are not read."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.files.text import read_text


def json_rows(path: str | Path, key: str) -> np.ndarray | None:
    """The rows (N, columns) under `key`, or None if the file has no such table."""
    try:
        entries = json.loads(read_text(path))
        rows = entries.get("keyval", entries)[key]
        rows = rows.splitlines() if isinstance(rows, str) else rows  # older versions write text
        table = np.array([row.split(",") if isinstance(row, str) else row for row in rows], np.float64)
    except (InputError, ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        return None
    return table if table.ndim == 2 else None


def json_gradients(path: str | Path) -> tuple[np.ndarray, np.ndarray]:
    """The b-values (V,) and world-frame vectors (V, 3) of the file's `dw_scheme`."""
    rows = json_rows(path, "dw_scheme")
    if rows is None or rows.shape[1] < 4:
        fix = "Give the JSON file that mrconvert -json_export wrote for the scan, or a gradient table."
        raise InputError("It has no dw_scheme with rows of x y z b.", fix, path)
    return rows[:, 3], rows[:, :3]
