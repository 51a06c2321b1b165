"""Single directions as smooth SH lobes."""

from __future__ import annotations

import numpy as np

from odfviewer.core.sh import degrees, sh_matrix


def sh_lobes(order: int, directions: np.ndarray) -> np.ndarray:
    """(N, C): a lobe with integral 1 along each of the `directions` (N, 3).

    A spike that is cut off at `order` rings. The taper keeps its side lobes far under the threshold for a peak.
    """
    degree, _ = degrees(order)
    return sh_matrix(order, directions) * np.exp(-degree * (degree + 1) / (order * (order + 1)))
