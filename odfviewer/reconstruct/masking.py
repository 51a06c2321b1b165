"""A mask of the tissue in a b0 image."""

from __future__ import annotations

import numpy as np


def automatic_mask(b0: np.ndarray) -> np.ndarray:
    """Where `b0` (X, Y, Z) holds tissue."""
    b0 = np.nan_to_num(b0, posinf=0, neginf=0)
    return b0 > 0.05 * np.percentile(b0, 98)
