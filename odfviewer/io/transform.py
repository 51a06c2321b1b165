"""Reading a 4x4 transform between two scans' world coordinates."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.matching import checked_transform
from odfviewer.io.files.errors import naming
from odfviewer.io.files.text import parse_numbers, read_text


def read_transform(path: str | os.PathLike[str]) -> np.ndarray:
    """The affine in a text file of four rows of four numbers. The last row, 0 0 0 1, may be left out."""
    with naming(path):
        text = read_text(Path(path))
        if "Insight Transform File" in text:
            raise InputError(
                "It is an ITK transform, which is in LPS axes and turns about a centre.",
                "Convert it to a plain 4x4 matrix in RAS+ mm.",
            )
        return checked_transform(parse_numbers(text))
