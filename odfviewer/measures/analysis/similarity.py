"""How alike two batches' ODFs are, voxel by voxel. The two may be of any orders and bases."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np

from odfviewer.core.basis import Basis, SampledBasis, ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.sphere import icosphere, unit
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.declaration import Measure, in_group
from odfviewer.measures.analysis.stages import join_chunks
from odfviewer.measures.grid import icosphere_grid
from odfviewer.measures.sampling import FLAT_SH, evaluate

POINTS = 642  # MSE and RMSE depend on the number of points, so it is the same whatever the settings
_FLOOR = 1e-3 / POINTS  # sKL is infinite wherever one ODF is 0 and the other is not
_FLAT = FLAT_SH / 4  # as a standard deviation, which is about a quarter of the range
_CHUNK = 256


def matched_angles(peaks: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The mean angle (M,) in degrees between `peaks` (M, P, 3) and `reference` (M, Q, 3), matched one to one.

    The closest two are matched first, until one side has none left. Zero vectors are no peaks; NaN if a side has none.
    """
    peaks, reference = unit(peaks), unit(reference)
    closeness = np.abs(sum(peaks[:, :, None, axis] * reference[:, None, :, axis] for axis in range(3)))
    closeness[~(peaks[:, :, None].any(axis=3) & reference[:, None].any(axis=3))] = -1
    count, own_count, reference_count = closeness.shape
    rows, total, matches = np.arange(count), np.zeros(count), np.zeros(count)
    for _ in range(min(own_count, reference_count)):
        own, other = np.divmod(closeness.reshape(count, own_count * reference_count).argmax(axis=1), reference_count)
        cosines = closeness[rows, own, other]
        sines = np.linalg.norm(np.cross(peaks[rows, own], reference[rows, other]), axis=1)
        total += np.where(cosines >= 0, np.arctan2(sines, cosines), 0)
        matches += cosines >= 0
        closeness[rows, own, :] = closeness[rows, :, other] = -1
    return np.degrees(total / np.where(matches > 0, matches, np.nan))


def _angular_error(batch: Batch, reference: Batch) -> np.ndarray:
    own, other = batch.peak_directions(), reference.peak_directions()
    return join_chunks(lambda chunk: matched_angles(own[chunk], other[chunk]), len(batch), 8 * _CHUNK)


@lru_cache(maxsize=8)
def _interpolation(basis: SampledBasis, count: int) -> Any:
    return basis.matrix(icosphere(POINTS).vertices[:count])


def _amplitudes(coefficients: np.ndarray, basis: Basis, count: int) -> np.ndarray:
    """The ODFs' amplitudes (M, count) float64 at the first `count` of the POINTS: half of them, or all."""
    if isinstance(basis, ShBasis):
        half = evaluate(coefficients, basis, icosphere_grid(POINTS)).astype(np.float64)
        return half if count < POINTS else np.hstack([half, half])
    return np.ascontiguousarray(coefficients @ _interpolation(basis, count), np.float64)


def _on_sphere(work: Callable[[np.ndarray, np.ndarray], np.ndarray], batch: Batch, reference: Batch) -> np.ndarray:
    count = POINTS // 2 if batch.basis.symmetric and reference.basis.symmetric else POINTS

    def run(chunk: slice) -> np.ndarray:
        with np.errstate(invalid="ignore", divide="ignore"):  # voxels with no ODF
            return work(*(_amplitudes(side.coefficients[chunk], side.basis, count) for side in (batch, reference)))

    return join_chunks(run, len(batch), _CHUNK)


def _of_densities(terms: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Callable[[Batch, Batch], np.ndarray]:
    """The sum over the sphere of `terms(p, q)`, where p and the reference q are clipped at 0 and each sum to 1."""

    def total(values: np.ndarray) -> np.ndarray:
        return values.sum(axis=1) * (POINTS // values.shape[1])

    def density(amplitudes: np.ndarray) -> np.ndarray:
        clipped = np.maximum(amplitudes, 0)
        return clipped / total(clipped)[:, None]

    def work(own: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.maximum(total(terms(density(own), density(other))), 0)

    return lambda batch, reference: _on_sphere(work, batch, reference)


def _jensen_shannon(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    tiny = 1e-200  # 0 log 0 is 0
    middle = (p + q) / 2 + tiny
    return (p * np.log2((p + tiny) / middle) + q * np.log2((q + tiny) / middle)) / 2


_squared_error = _of_densities(lambda p, q: (p - q) ** 2)
_reference_power = _of_densities(lambda _, q: q**2)


def _acc(batch: Batch, reference: Batch) -> np.ndarray:
    if not (isinstance(batch.basis, ShBasis) and isinstance(reference.basis, ShBasis)):
        return _on_sphere(_correlation, batch, reference)

    def run(chunk: slice) -> np.ndarray:
        own, other = (side.coefficients[chunk].astype(np.float64) for side in (batch, reference))
        with np.errstate(invalid="ignore"):
            return _cosine(own[:, 0], own[:, 1:], other[:, 0], other[:, 1:])

    return join_chunks(run, len(batch), 8 * _CHUNK)


def _correlation(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """By Parseval's theorem, ACC is the correlation of the amplitudes over the sphere, so it needs no SH fit."""
    weights = _areas()[: own.shape[1]] * (POINTS // own.shape[1])
    parts = []
    for amplitudes in (own, other):
        mean = (amplitudes * weights).sum(axis=1)
        parts += [mean, (amplitudes - mean[:, None]) * np.sqrt(weights)]
    return _cosine(*parts)


def _cosine(own_mean: np.ndarray, own: np.ndarray, other_mean: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The cosine between two rows of deviations from the mean, the shorter padded with zeros."""
    shared = min(own.shape[1], other.shape[1])
    own_size, other_size = np.sqrt((own**2).sum(axis=1)), np.sqrt((other**2).sum(axis=1))
    own_flat, other_flat = own_size <= _FLAT * np.abs(own_mean), other_size <= _FLAT * np.abs(other_mean)
    cosine = (own[:, :shared] * other[:, :shared]).sum(axis=1) / (own_size * other_size)
    return np.where(own_flat | other_flat, own_flat & other_flat, np.clip(cosine, -1, 1))


@cache
def _areas() -> np.ndarray:
    """The share of the sphere (POINTS,) that each point stands for."""
    sphere = icosphere(POINTS)
    a, b, c = sphere.vertices[sphere.faces.T]
    areas = np.bincount(sphere.faces.ravel(), np.repeat(np.linalg.norm(np.cross(b - a, c - a), axis=1), 3))
    return areas / areas.sum()


SIMILARITIES = in_group(
    "Against the reference",
    Measure(
        "acc",
        "ACC",
        "Angular correlation coefficient: 1 for the same shape, whatever its size and offset.",
        _acc,
        (-1, 1),
        decimals=3,
    ),
    Measure(
        "jsd",
        "JSD",
        "Jensen-Shannon divergence: 0 for the same ODF, 1 for two that do not overlap.",
        _of_densities(_jensen_shannon),
        (0, None),
        "bits",
        "magma",
        decimals=3,
    ),
    Measure(
        "skl",
        "sKL",
        "Symmetric Kullback-Leibler divergence: 0 for the same ODF.",
        _of_densities(lambda p, q: (p - q) * np.log(np.maximum(p, _FLOOR) / np.maximum(q, _FLOOR)) / 2),
        (0, None),
        "nats",
        "magma",
        decimals=3,
    ),
    Measure(
        "mse",
        "MSE",
        f"Mean squared difference of the two ODFs, each scaled to sum to 1 over {POINTS} points.",
        lambda batch, reference: _squared_error(batch, reference) / POINTS,
        (0, None),
        colormap="magma",
        decimals=None,
    ),
    Measure(
        "rmse",
        "RMSE",
        "Square root of the MSE.",
        lambda batch, reference: np.sqrt(_squared_error(batch, reference) / POINTS),
        (0, None),
        colormap="magma",
        decimals=None,
    ),
    Measure(
        "nmse",
        "NMSE",
        "MSE relative to the reference ODF's mean square.",
        lambda batch, reference: _squared_error(batch, reference) / _reference_power(batch, reference),
        (0, None),
        colormap="magma",
        decimals=3,
    ),
    Measure(
        "angular_error",
        "Angular error",
        "Mean angle between matched peaks.",
        _angular_error,
        (0, None),
        "°",
        "magma",
        decimals=1,
    ),
    Measure(
        "peak_count_agreement",
        "Peak count agreement",
        "1 where both ODFs have the same number of peaks, else 0.",
        lambda batch, reference: batch.found_peaks().counts == reference.found_peaks().counts,
        decimals=0,
    ),
)


def compare(name: str, batch: Batch, reference_batch: Batch) -> np.ndarray:
    """One of SIMILARITIES (M,) float32 between two batches. NaN unless both have an ODF, and for angles, a peak."""
    if name not in SIMILARITIES:
        raise InputError(f"There is no similarity {name!r}.", f"Choose from {', '.join(SIMILARITIES)}.")
    if len(batch) != len(reference_batch):
        raise ValueError(f"{len(batch)} voxels cannot be compared with {len(reference_batch)}.")
    values = SIMILARITIES[name].function(batch, reference_batch)
    return np.where(batch.valid & reference_batch.valid, values, np.nan).astype(np.float32)
