"""The responses of white matter, grey matter and free water, from a scan alone (Dhollander et al. 2016 and 2019).

Anisotropy parts white matter from the rest, and the decay of the mean signal with b parts water from grey matter. The
purest few voxels of each give its response.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.core.messages import phrase
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.reconstruct.csd.multi_tissue import TissueDeconvolution
from odfviewer.reconstruct.csd.response import fit_profile, zonal_coefficients
from odfviewer.reconstruct.tensor import NOISE_MEAN, eigenvalue_fit, principal_axes

_WHITE_FROM = 0.2  # FA
_SHARES = {"wm": 0.005, "gm": 0.02, "csf": 0.1}  # of each tissue's voxels, for its response
_FEWEST = 10  # voxels
_CANDIDATES = 2000  # the most anisotropic of the white matter, among which single fibres are sought
_DIFFUSIVITIES = {"gm": 0.8e-3, "csf": 3e-3}  # mm²/s, in the living brain; for a tissue that the scan lacks
_WATER_DECAY = 1.5  # water's signal decays at least this many times as much as white matter's, on a log scale
_MAYBE_WATER, _SURELY_WATER = 1.2e-3, 1.8e-3  # MD in mm²/s: water mixed with tissue, and water in a cool room
_GONE = 0.03  # of the b0: so little is a noise floor, even if denoising has smoothed it
_TO_COEFFICIENT = np.sqrt(4 * np.pi)  # from a mean signal


class Estimate(NamedTuple):
    """Estimated responses: by tissue, the rows (R, L) and the number of voxels behind them (0 for a model's)."""

    responses: dict[str, np.ndarray]
    counts: dict[str, int]


def estimate_responses(signals: np.ndarray, gradients: GradientTable, rows: np.ndarray, order: int) -> Estimate:
    """Estimate the response of each tissue.

    From `signals` (M, V) of a whole brain. `rows` (V,) numbers each volume's b-value, in rising order.
    """
    sizes = np.bincount(rows)
    averaging = (rows[:, None] == np.arange(len(sizes))) / sizes
    signals = signals[np.isfinite(signals).all(axis=1)]
    means = np.maximum(signals, 0) @ averaging
    usable = (means > 0).all(axis=1)
    signals, means = signals[usable], means[usable]
    decay = np.minimum(np.log(means[:, :1] / means[:, 1:]) @ sizes[1:] / sizes[1:].sum(), 10)
    signals, decay = signals[decay > 0], decay[decay > 0]
    eigenvalues = eigenvalue_fit(gradients, mend_floor=False)(signals).astype(np.float64)
    fa = np.sqrt(4.5 * eigenvalues.var(axis=1) / np.maximum(np.square(eigenvalues).sum(axis=1), 1e-30))
    if not np.any(fa > 1e-3):
        raise InputError(
            "No voxel has a signal that depends on direction and falls with b, so no response can be estimated.",
            phrase("Check the mask and the gradient table, or give {--response} and {--response-csf}."),
        )
    white, grey, water = _segment(fa, decay)
    md, lowest = eigenvalue_fit(gradients)(signals).mean(axis=1), signals[:, gradients.shells[0].volumes]
    is_gone = lowest.mean(axis=1) < np.maximum(NOISE_MEAN * lowest.std(axis=1), _GONE * signals.max(axis=1))
    purest = _best(water, decay[water], _SHARES["csf"])
    if len(purest) and not _is_water(purest, grey, md, is_gone):  # one tissue was parted in two
        grey, purest = np.r_[grey, water], water[:0]
    elif len(purest) and np.median(md[purest]) < max(_SURELY_WATER, _WATER_DECAY * np.median(md[white])):
        purest = purest if np.median(decay[purest]) >= _WATER_DECAY * np.median(decay[white]) else water[:0]
    if len(grey):
        ratio = np.median(decay[grey]) / np.median(decay[white])
        if not 1 / _WATER_DECAY < ratio < 2 * _WATER_DECAY or np.median(md[grey]) > _SURELY_WATER:
            grey = grey[:0]
    chosen = {
        "gm": _best(grey, -np.abs(decay[grey] - np.median(decay[grey])), _SHARES["gm"]) if len(grey) else grey,
        "csf": purest,
    }

    b_values, responses = gradients.bvals @ averaging, {}
    for tissue, voxels in chosen.items():
        if len(voxels):
            mean = signals[voxels].mean(axis=0, dtype=np.float64) @ averaging
        else:
            mean = np.median(signals[white] @ averaging[:, 0]) * np.exp(
                (b_values[0] - b_values) * _DIFFUSIVITIES[tissue]
            )
        responses[tissue] = _TO_COEFFICIENT * np.maximum(mean, 0)[:, None]

    count = _count(len(white), _SHARES["wm"])
    fibers = white[np.argsort(-fa[white], kind="stable")[:_CANDIDATES]]
    for coarse_order, kept in ((2, 2 * count), (6, count)):
        sharpness = _sharpness(signals[fibers], gradients, rows, responses["csf"][:, 0], coarse_order)
        fibers = fibers[np.argsort(-sharpness, kind="stable")[:kept]]
    responses["wm"] = _fiber_response(signals[fibers], gradients, rows, order)
    return Estimate(responses, {"wm": len(fibers)} | {tissue: len(voxels) for tissue, voxels in chosen.items()})


def _is_water(voxels: np.ndarray, grey: np.ndarray, md: np.ndarray, is_gone: np.ndarray) -> bool:
    """Whether the most quickly decaying `voxels` are water, and not just the upper end of the `grey` ones.

    `md` (M,) is in mm²/s. It is only a lower bound where the signal `is_gone` (M,) in the lowest shell.
    """
    own = np.median(md[voxels])
    if own > _SURELY_WATER or not len(grey):
        return bool(own > _MAYBE_WATER)
    if is_gone[voxels].mean() > 0.5 > is_gone[grey].mean():
        return bool(own > 1.25 * np.median(md[grey]))
    return bool(own > max(_MAYBE_WATER, _WATER_DECAY * np.median(md[grey])))


def _segment(fa: np.ndarray, decay: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The indices of white matter, grey matter and water, less the voxels in which they mix."""
    is_white = fa >= min(_WHITE_FROM, np.quantile(fa, 0.9))  # a phantom or fixed tissue may have no FA so high
    white, rest = np.flatnonzero(is_white), np.flatnonzero(~is_white)
    middle = np.median(decay[white])
    outlying = decay[white] > middle + 2 * 1.4826 * np.median(np.abs(decay[white] - middle))
    white, outliers = white[~outlying], white[outlying]
    is_water = _upper_class(decay[rest])
    grey, water = rest[~is_water], rest[is_water]
    if len(grey):
        offsets = decay[grey] - np.median(decay[grey])
        sides = (offsets > 0, offsets <= 0)
        grey = np.concatenate([grey[side][~_upper_class(np.abs(offsets[side]))] for side in sides])
    if len(water):
        water = np.r_[water, outliers[decay[outliers] > decay[water].min()]]
        water = water[upper] if (upper := _upper_class(decay[water])).any() else water
    return white, grey, water


def _upper_class(values: np.ndarray) -> np.ndarray:
    """Which `values` lie above the threshold that parts them into the two tightest classes."""
    if len(values) < 2:
        return np.zeros(len(values), bool)
    ordered, below = np.sort(values), np.arange(1, len(values))
    return values > ordered[np.argmax(np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * below[::-1]))]


def _count(available: int, share: float) -> int:
    return max(_FEWEST, round(share * available))


def _best(voxels: np.ndarray, scores: np.ndarray, share: float) -> np.ndarray:
    return voxels[np.argsort(-scores, kind="stable")[: _count(len(voxels), share)]]


def _sharpness(
    signals: np.ndarray, gradients: GradientTable, rows: np.ndarray, water: np.ndarray, order: int
) -> np.ndarray:
    """(M,): the FOD's peak over the voxel's whole content, when it is fitted with water and an extremely thin fibre."""
    thin = np.tile([1.0, -1, 1, -1], (len(water), 1)) * _TO_COEFFICIENT * np.median(signals.mean(axis=1))
    thin[np.unique(rows[gradients.is_b0]), 1:] = 0
    fitted = TissueDeconvolution(gradients.directions, rows, thin, [water], order)(signals)
    return (fitted[:, :-1] @ sh_matrix(order, icosphere(2562).half).T).max(axis=1) / (fitted[:, 0] + fitted[:, -1])


def _fiber_response(signals: np.ndarray, gradients: GradientTable, rows: np.ndarray, order: int) -> np.ndarray:
    """The rows (R, order / 2 + 1) of the `signals` (M, V) of single fibres."""
    cosines = principal_axes(gradients, signals) @ gradients.directions.T
    response = np.zeros((rows.max() + 1, order // 2 + 1))
    for number, row in enumerate(response):
        volumes = rows == number
        if gradients.is_b0[volumes].any():
            row[0] = _TO_COEFFICIENT * signals[:, volumes].mean(dtype=np.float64)
        else:
            row[:] = zonal_coefficients(fit_profile(cosines[:, volumes], signals[:, volumes]), order)
    return response
