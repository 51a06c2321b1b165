"""Which voxels a map of a crossing metric brings forward, and which recede into the anatomy."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.measures.analysis.stages import Stages
from odfviewer.measures.anisotropy import Moments, moments
from odfviewer.measures.noise.evidence import least_evidence
from odfviewer.measures.noise.support import has_test
from odfviewer.measures.regions import evenly_spaced

TINY = 0.25  # of the size of a field's large ODFs

_FAINTEST = 0.35
_FULL_MARGIN = 4.0  # of evidence beyond the significance level
_LARGE = 95  # the percentile that stands for them
_SAMPLE_VOXELS = 2000
_large_sizes: WeakKeyDictionary[OdfField, float] = WeakKeyDictionary()


def prominence(batch: Stages, field: OdfField) -> np.ndarray:
    """How strongly a map shows each voxel of `batch`: (M,) float32 from 0 (it recedes) to 1 (in full).

    With a test against noise, only supported voxels show, and those that barely pass are faint: among thousands of
    voxels, some do so by chance. Without a test, ODFs fade out between TINY and half of it.
    """
    if has_test(field):
        margin = np.minimum((batch.evidence() - least_evidence(batch.settings.alpha)) / _FULL_MARGIN, 1)
        return np.where(batch.supported, _FAINTEST + (1 - _FAINTEST) * margin**2, 0).astype(np.float32)
    return np.clip(2 * relative_sizes(batch, field) / TINY - 1, 0, 1).astype(np.float32)


def relative_sizes(batch: Stages, field: OdfField) -> np.ndarray:
    """(M,) each ODF's root mean square, as a share of that of the large ODFs of `field`."""
    if field not in _large_sizes:
        sample = field.coefficients(evenly_spaced(field.masked_voxels(), _SAMPLE_VOXELS))
        sizes = _sizes(moments(np.require(sample, np.float32, ["C", "W", "A", "E"]), field.basis))
        _large_sizes[field] = float(np.percentile(sizes[sizes > 0], _LARGE)) if sizes.any() else 1.0
    return _sizes(batch.moments()) / _large_sizes[field]


def _sizes(spread: Moments) -> np.ndarray:
    return np.nan_to_num(np.sqrt(spread.mean**2 + spread.variance))
