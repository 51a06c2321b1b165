"""Whether a scan's gradient directions are spread well enough for a tensor and an ODF."""

from __future__ import annotations

import numpy as np

from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.reconstruct.acquisition.schemes import distinct

_MOST_GAIN = 3.5  # the usual schemes of six directions stay below 3
_WIDEST_GAP = 40.0  # degrees; few directions may leave twice the gap that their number forces


def spread_doubt(directions: np.ndarray, affected: str = "FA, MD and the ODFs") -> str | None:
    """A warning that names what is `affected`, if the unit `directions` (N, 3) are badly spread."""
    axes = directions[distinct(directions)]
    if len(axes) < 6:
        return None  # too few for any fit, which is said elsewhere
    # Over even directions, every singular value of the SH matrix is the root of N / 4π.
    weakest = np.linalg.svd(sh_matrix(2, axes), compute_uv=False)[-1] / np.sqrt(len(axes) / (4 * np.pi))
    gap = np.degrees(np.arccos(np.abs(icosphere(2562).half @ axes.T).max(axis=1).min()))
    if gap > max(_WIDEST_GAP, 2 * np.degrees(np.arccos(1 - 1 / len(axes)))):
        cause = f"none is within {gap:.0f}° of one axis"
    elif weakest < 1e-3:
        cause = "they lie on a cone or in two planes"
    elif weakest < 1 / _MOST_GAIN:
        cause = f"they amplify noise up to {1 / weakest:.0f} times as much as even ones"
    else:
        return None
    return (
        f"The gradient directions are badly spread: {cause}. So {affected} may be far off. "
        "Check the gradient table, and that the scan is complete."
    )
