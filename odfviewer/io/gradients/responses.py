"""MRtrix3's response files."""

from __future__ import annotations

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.text import read_numbers


def read_response(path: str) -> np.ndarray:
    """The rows (shells, L/2 + 1) of an MRtrix3 response file."""
    rows = read_numbers(path)
    if not np.all(np.abs(rows) < 1e30) or np.any(rows[:, 0] <= 0):
        fix = "Give a file as dwi2response writes it: a row a shell, each starting with a positive number."
        raise InputError("It is not a response function.", fix, path)
    return rows
