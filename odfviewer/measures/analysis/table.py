"""The table of measures. The metrics panel, the map menu, the command line and the CSV columns derive from it."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.measures import anisotropy
from odfviewer.measures.analysis.declaration import Measure, in_group
from odfviewer.measures.analysis.stages import Stages
from odfviewer.measures.lobes.peaks import crossing_angles
from odfviewer.measures.noise.support import why_no_test

FIBER_CLASSES = ("no data", "parallel", "complex", "free diffusion")

# Deconvolution makes spikes of the noise in free water, so there only the tensor shows that diffusion is free.
_FREE_MD = 2e-3  # mm²/s
_FREE_FA = 0.2


def is_free(batch: Stages) -> np.ndarray:
    """(M,) bool: where diffusion is free. PEAM is meaningless there, as min-max scaling magnifies mere noise."""
    free = batch.valid & (anisotropy.gfa(batch.moments(), batch.basis) <= batch.settings.free_gfa)
    if batch.has_tensor:
        free |= (anisotropy.md(batch.eigenvalues()) >= _FREE_MD) & (anisotropy.fa(batch.eigenvalues()) < _FREE_FA)
    return free


def _fiber_class(batch: Stages) -> np.ndarray:
    """Each voxel's index (M,) in FIBER_CLASSES. With no PEAM threshold, all but free diffusion is NaN."""
    threshold = batch.settings.peam_threshold
    tissue = np.nan if threshold is None else 1.0 + (batch.peam_fits()[:, 0].astype(np.float64) > threshold)
    return np.where(is_free(batch), FIBER_CLASSES.index("free diffusion"), np.where(batch.valid, tissue, np.nan))


def _fraction(index: int, name: str, tissue: str) -> Measure:
    return Measure(
        name,
        f"{tissue.capitalize()} fraction",
        f"The share of the signal that multi-tissue CSD gives to {tissue}.",
        lambda batch: batch.fractions()[:, index],
        colormap="gray",
        needs_odf=False,
        needs_fractions=True,
    )


_CROSSING = in_group(
    "Crossing metrics",
    Measure(
        "length_ratio",
        "Length ratio",
        "Length of the second lobe relative to the first.",
        lambda batch: batch.metrics().length_ratio,
        needs_resolved=True,
        fades_unsupported=True,
    ),
    Measure(
        "separability",
        "Separability",
        "Depth of the valley between the lobes, from the tip of the shorter one.",
        lambda batch: batch.metrics().separability,
        needs_resolved=True,
        fades_unsupported=True,
    ),
    Measure(
        "uncertainty",
        "Uncertainty",
        "Mean width of the lobes in the first row where they are apart; smaller is sharper.",
        lambda batch: batch.metrics().uncertainty,
        (0, math.pi / 2),
        "rad",
        "plasma",
        fades_unsupported=True,
    ),
)

_VARIANTS = in_group(
    "Totals and unbinned metrics",
    Measure(
        "length_ratio_total",
        "Total length ratio",
        "Length ratio summed over all pairs of lobes, with three or more peaks.",
        lambda batch: batch.totals().length_ratio,
        (0, None),
        needs_resolved=True,
        fades_unsupported=True,
    ),
    Measure(
        "separability_total",
        "Total separability",
        "Separability summed over all pairs of lobes, with three or more peaks.",
        lambda batch: batch.totals().separability,
        (0, None),
        needs_resolved=True,
        fades_unsupported=True,
    ),
    Measure(
        "uncertainty_total",
        "Total uncertainty",
        "Sum of the lobes' widths, with three or more peaks.",
        lambda batch: batch.totals().uncertainty,
        (0, None),
        "rad",
        "plasma",
        fades_unsupported=True,
    ),
    Measure(
        "length_ratio_unbinned",
        "Unbinned length ratio",
        "Height of the second lobe, not rounded to rings.",
        lambda batch: batch.unbinned()[0],
        needs_resolved=True,
        fades_unsupported=True,
    ),
    Measure(
        "separability_unbinned",
        "Unbinned separability",
        "Height of the second lobe above the valley, not rounded to rings.",
        lambda batch: batch.unbinned()[1],
        needs_resolved=True,
        fades_unsupported=True,
    ),
)

_SHAPE = in_group(
    "Peaks and shape",
    Measure(
        "peak_count",
        "Peak count",
        "Number of peaks. By default they reach 20% of the largest and lie at least 20° apart.",
        lambda batch: batch.found_peaks().counts,
        (0, None),
        decimals=0,
    ),
    Measure(
        "crossing_angle",
        "Crossing angle",
        "Angle between the two strongest peaks.",
        lambda batch: crossing_angles(batch.found_peaks()),
        (0, 90),
        "°",
        "plasma",
        decimals=0,
        no_value="fewer than two peaks",
        needs_resolved=True,
        fades_unsupported=True,
    ),
    Measure(
        "peam",
        "PEAM",
        "Squared distance of the points from the best single-fibre curve; higher is more complex.",
        lambda batch: batch.peam_fits()[:, 0],
        (0, None),
        colormap="magma",
    ),
)

_ANISOTROPY = in_group(
    "Anisotropy",
    Measure(
        "gfa",
        "GFA",
        "Generalised fractional anisotropy: the ODF's standard deviation over its root mean square.",
        lambda batch: anisotropy.gfa(batch.moments(), batch.basis),
        (0, None),
        colormap="gray",
    ),
    Measure(
        "ga",
        "GA",
        "Generalised anisotropy: the ODF's variance over its squared mean, mapped to 0 to 1.",
        lambda batch: anisotropy.ga(batch.moments()),
        colormap="gray",
    ),
    Measure(
        "fa",
        "FA",
        "Fractional anisotropy of the diffusion tensor.",
        lambda batch: anisotropy.fa(batch.eigenvalues()),
        colormap="gray",
        needs_odf=False,
        needs_tensor=True,
    ),
    Measure(
        "md",
        "MD",
        "Mean diffusivity of the diffusion tensor.",
        lambda batch: anisotropy.md(batch.eigenvalues()),
        (0, None),
        "mm²/s",
        "gray",
        decimals=None,
        needs_odf=False,
        needs_tensor=True,
    ),
    Measure(
        "cl",
        "Linearity",
        "Westin's linear measure of the diffusion tensor, (λ₁ − λ₂) / (λ₁ + λ₂ + λ₃).",
        lambda batch: anisotropy.cl(batch.eigenvalues()),
        colormap="gray",
        needs_odf=False,
        needs_tensor=True,
    ),
)

_TISSUE = in_group(
    "Tissue",
    Measure(
        "fiber_class",
        "Fibre class",
        "Free diffusion where the ODF is flat; else complex above the PEAM threshold, and parallel below.",
        _fiber_class,
        (0, len(FIBER_CLASSES) - 1),
        decimals=0,
        needs_odf=False,
        needs_threshold=True,
        categories=FIBER_CLASSES,
    ),
)

FRACTIONS = in_group(
    "Tissue fractions",
    _fraction(0, "wm_fraction", "white matter"),
    _fraction(1, "gm_fraction", "grey matter"),
    _fraction(2, "csf_fraction", "free water"),
)

_EVIDENCE = in_group(
    "Evidence against noise",
    Measure(
        "crossing_evidence",
        "Crossing evidence",
        "-log10 of the chance that one fibre and noise give so uneven a signal.",
        lambda batch: batch.evidence(),
        (0, 10),
        colormap="magma",
        decimals=1,
        needs_odf=False,
        needs_signal=True,
    ),
    Measure(
        "supported",
        "Supported",
        "1 where a crossing is resolved and its evidence passes the significance level, else 0.",
        lambda batch: np.where(np.isnan(batch.evidence()), np.nan, batch.supported),
        decimals=0,
        needs_signal=True,
        is_flag=True,
    ),
)

# Tables list the measures in this order, so a new one goes last, and no column moves.
MEASURES = _CROSSING | _VARIANTS | _SHAPE | _ANISOTROPY | _TISSUE | _EVIDENCE | FRACTIONS


def measure_named(name: str) -> Measure:
    if name not in MEASURES:
        raise InputError(f"There is no measure {name!r}.", f"Choose from {', '.join(MEASURES)}.")
    return MEASURES[name]


def why_unavailable(measure: Measure, field: OdfField) -> str | None:
    """Why `field` has no such measure, as a sentence without its full stop; None if it has."""
    if measure.needs_tensor and not field.has_tensor:
        return f"{measure.label} needs a DWI {'that determines every tensor' if field.signal else 'or tensors'}"
    if measure.needs_signal and (lacking := why_no_test(field)):
        return f"{'The test against noise' if measure.is_flag else measure.label} needs {lacking}"
    if measure.needs_fractions and field.read_fractions is None:
        return f"{measure.label} needs a DWI reconstructed by multi-tissue CSD"
    return None


def available(field: OdfField) -> list[Measure]:
    return [measure for measure in MEASURES.values() if why_unavailable(measure, field) is None]


def needs_threshold(names: Iterable[str]) -> bool:
    """Whether the PEAM threshold must be in the settings for any of `names`. Names of no measure do not count."""
    return any(MEASURES[name].needs_threshold for name in names if name in MEASURES)


def chosen(field: OdfField, names: Iterable[str] | None) -> list[str]:
    """`names` without repeats, each checked to be a measure that `field` has; for None, all that it has."""
    if names is None:
        return [measure.name for measure in available(field)]
    names = list(dict.fromkeys(names))
    for name in names:
        if reason := why_unavailable(measure_named(name), field):
            raise InputError(f"{reason}, so this input has no {name}.", "Leave it out, or give what it needs.")
    return names
