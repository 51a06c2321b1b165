"""The measures of the lobe that a streamline follows: the one nearest to its tangent, within 45°."""

from __future__ import annotations

import math

import numpy as np

from odfviewer.measures.analysis.declaration import Measure, in_group
from odfviewer.measures.analysis.stages import Stages

LEAST_COSINE = math.cos(math.radians(45))


def _angles(batch: Stages) -> np.ndarray:
    """(M, P) degrees from each lobe to the strongest other one; NaN where there is none."""
    peaks = batch.peak_directions().astype(np.float64)
    others = peaks[:, [1] + [0] * (peaks.shape[1] - 1)]
    angles = np.degrees(np.arccos(np.minimum(np.abs(np.sum(peaks * others, axis=2)), 1)))
    return np.where(peaks.any(axis=2) & others.any(axis=2), angles, np.nan)


# Unlike those of other measures, these functions give a value for each lobe of each voxel, (M, P).
LOBE_MEASURES = in_group(
    "The bundle's own lobe",
    Measure(
        "lobe_integral",
        "Own lobe's integral",
        "Integral of the lobe that the streamline follows; for an FOD, its apparent fibre density.",
        lambda batch: batch.lobes().integral,
        (0, None),
        decimals=None,
    ),
    Measure(
        "lobe_share",
        "Own lobe's share",
        "Integral of the lobe that the streamline follows, over that of all the voxel's lobes.",
        lambda batch: batch.lobes().measures()["share"],
    ),
    Measure(
        "lobe_dispersion",
        "Own lobe's dispersion",
        "Integral over amplitude of the lobe that the streamline follows; higher is wider.",
        lambda batch: batch.lobes().measures()["dispersion"],
        (0, None),
        "sr",
        "plasma",
    ),
    Measure(
        "lobe_angle",
        "Angle to the crossing lobe",
        "Angle from the lobe that the streamline follows to the strongest other lobe.",
        _angles,
        (0, 90),
        "°",
        "plasma",
        decimals=0,
        fades_unsupported=True,
    ),
)
