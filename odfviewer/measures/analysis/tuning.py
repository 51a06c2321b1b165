"""Choosing Na and Nc: how far binning moves the metrics, against how far noise does. See docs/method.md."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.measures.admat.envelope import EMPTY
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.bootstrap import metric_spreads, why_no_bootstrap
from odfviewer.measures.grid import DENSEST, is_too_coarse, sphere_size, with_enough_points
from odfviewer.measures.noise.support import has_test
from odfviewer.measures.settings import AnalysisSettings

FEWEST_CROSSINGS = 10
MOST_CROSSINGS = 300
# Round steps, so that a lucky dip between two neighbouring values is not taken for convergence.
NA_STEPS = (6, 9, 12, 15, 18, 24, 30, 45)
NC_STEPS = (5, 10, 15, 20, 30, 40, 60, 80, 100)
PAIRS = tuple(sorted(product(NA_STEPS, NC_STEPS), key=lambda pair: (pair[0] * pair[1], pair[0])))  # coarsest first

_DECIDING = slice(2)  # length ratio and separability: uncertainty is read in one ring, so it has no limit in Nc
_MOST_SEARCHED = 30_000
_SEARCH_CHUNK = 1000
_SAMPLES_IN_ALL, _FEWEST_SAMPLES, _MOST_SAMPLES = 4800, 16, 200


@dataclass(frozen=True, eq=False)
class Baseline:
    """The M voxels of a field on which pairs are judged, with their metrics at the finest pair, and their noise."""

    batch: Batch
    limit: np.ndarray  # (3, M), in the order of METRICS; uncertainty in radians
    noise: np.ndarray | None  # (3,) the root mean square of the bootstrap's SDs; None with no noise estimate
    lacking: str | None  # what a noise estimate needs, to follow the word "needs"
    crossings: int  # how many were found. With fewer than FEWEST_CROSSINGS, the voxels are any that have an ODF

    @property
    def is_of_crossings(self) -> bool:
        return self.crossings >= FEWEST_CROSSINGS


class Curves(NamedTuple):
    """The three metrics at K pairs, over a baseline's voxels."""

    pairs: np.ndarray  # (K, 2) Na and Nc
    spheres: list[int | None]  # the points of each pair's sphere; None for amplitudes, which keep their directions
    means: np.ndarray  # (3, K)
    errors: np.ndarray  # (3, K) the binning error: the root mean square distance from the limit
    undersampled: np.ndarray  # (K,) bool


class Suggestion(NamedTuple):
    """A pair, the value of the sphere setting that it needs, and why. With nothing to suggest, only the reason."""

    na: int | None
    nc: int | None
    sphere: str | None
    reason: str


def finest(settings: AnalysisSettings) -> AnalysisSettings:
    """The settings at which the metrics are taken to have reached their limit."""
    return settings.replace(na=NA_STEPS[-1], nc=NC_STEPS[-1], sphere=str(DENSEST), weight_base=10, peam_threshold=None)


def find_baseline(
    field: OdfField, voxels: np.ndarray | None, settings: AnalysisSettings, progress: Progress = no_progress
) -> Baseline:
    """Sample the crossings among `voxels` (M, 3), or of the whole mask, and measure them. The same every time."""
    settings, mask = finest(settings), field.mask
    if voxels is not None:
        mask = np.zeros(field.shape, bool)
        mask[tuple(field.check_voxels(voxels).reshape(-1, 3).T)] = True
        mask &= field.mask
    candidates = np.random.default_rng(0).permutation(np.argwhere(mask))[:_MOST_SEARCHED]
    chosen = _crossings(field, candidates, settings, part_of(progress, 0, 0.3))
    crossings = len(chosen)
    if crossings < FEWEST_CROSSINGS:
        chosen = candidates[:MOST_CROSSINGS]
        chosen = chosen[Batch.of(field, chosen, settings).valid] if len(chosen) else chosen
    batch, lacking, noise = Batch.of(field, chosen, settings), why_no_bootstrap(field), None
    if not len(chosen):
        return Baseline(batch, np.zeros((3, 0)), None, lacking, 0)
    if not lacking:
        samples = int(np.clip(_SAMPLES_IN_ALL // len(chosen), _FEWEST_SAMPLES, _MOST_SAMPLES))
        noise = _root_mean_square(metric_spreads(field, chosen, settings, samples, part_of(progress, 0.3, 1)))
    return Baseline(batch, np.array(batch.metrics(), np.float64), noise, lacking, crossings)


def _crossings(field: OdfField, candidates: np.ndarray, settings: AnalysisSettings, progress: Progress) -> np.ndarray:
    """The first MOST_CROSSINGS of `candidates` that have two peaks and are supported, or with no test, resolved."""
    found = candidates[:0]
    for start in range(0, len(candidates), _SEARCH_CHUNK):
        progress(max(start / len(candidates), len(found) / MOST_CROSSINGS))
        voxels = candidates[start : start + _SEARCH_CHUNK]
        batch = Batch.of(field, voxels, settings)
        crosses = (batch.supported if has_test(field) else batch.resolved) & (batch.found_peaks().counts > 1)
        if len(found := np.concatenate([found, voxels[crosses]])) >= MOST_CROSSINGS:
            break
    return found[:MOST_CROSSINGS]


def curves_at(baseline: Baseline, tried: Sequence[AnalysisSettings], progress: Progress = no_progress) -> Curves:
    """The metrics under each of the settings `tried`. The baseline must have a voxel."""
    basis, count = baseline.batch.basis, len(tried)
    means, errors, undersampled = np.empty((3, count)), np.empty((3, count)), np.empty(count, bool)
    # A batch of its own, which keeps its latest amplitudes and envelope: hence the order.
    own = Batch(baseline.batch.coefficients, basis, baseline.batch.settings)
    for done, index in enumerate(sorted(range(count), key=lambda n: (sphere_size(tried[n]), tried[n].na))):
        progress(done / count)
        batch = own.with_settings(tried[index])
        values = np.nan_to_num(np.array(batch.metrics(), np.float64))
        means[:, index], errors[:, index] = values.mean(axis=1), _root_mean_square(values - baseline.limit)
        undersampled[index] = is_too_coarse(basis, tried[index]) or (batch.envelope().heights == EMPTY).any()
    spheres = [sphere_size(settings) if isinstance(basis, ShBasis) else None for settings in tried]
    return Curves(np.array([(settings.na, settings.nc) for settings in tried]), spheres, means, errors, undersampled)


def curves_along(baseline: Baseline, settings: AnalysisSettings, name: str, progress: Progress = no_progress) -> Curves:
    """The metrics at every value of the setting `name`, "na" or "nc", with all else as in `settings`."""
    limits = AnalysisSettings.table()[name].limits
    assert limits is not None
    values = range(int(limits[0]), int(limits[1]) + 1)
    return curves_at(baseline, [settings.replace(**{name: value}) for value in values], progress)


def curves_of_pairs(baseline: Baseline, progress: Progress = no_progress) -> Curves:
    """The metrics at each of PAIRS, on the sphere that the pair needs."""
    return curves_at(baseline, [_settings_for(baseline, pair) for pair in PAIRS], progress)


def suggest(baselines: Sequence[Baseline], progress: Progress = no_progress) -> Suggestion:
    """The pair with the fewest cells whose binning error is within the noise in every one of `baselines`."""
    noisy = [baseline for baseline in baselines if not baseline.lacking]
    usable = [baseline for baseline in noisy if baseline.is_of_crossings]
    if not noisy:
        return _nothing(f"a noise estimate needs {baselines[0].lacking}, so only the binning error can be shown")
    if not usable:
        most = max(baseline.crossings for baseline in noisy)
        return _nothing(f"it takes {FEWEST_CROSSINGS} crossings that stand above the noise, and this has {most}")
    steps = np.linspace(0, 1, len(usable) + 1)
    curves = [curves_of_pairs(one, part_of(progress, steps[n], steps[n + 1])) for n, one in enumerate(usable)]
    errors = np.array([one.errors[_DECIDING] for one in curves])
    noise = np.array([one.noise[_DECIDING] for one in usable if one.noise is not None])
    passes = (errors <= noise[..., None]).all(axis=(0, 1)) & ~np.any([one.undersampled for one in curves], axis=0)
    if not passes.any():
        return _nothing("the ODFs have too few directions for any pair whose binning error is below the noise")
    best = int(passes.argmax())
    na, nc = PAIRS[best]
    harmonic = next((one for one in usable if isinstance(one.batch.basis, ShBasis)), usable[0])
    sphere = _settings_for(harmonic, (na, nc)).sphere
    over = f"{sum(one.crossings for one in usable)} crossings"
    if len(baselines) > 1:
        over += (
            f" of {len(usable)} scans"
            if len(usable) == len(baselines)
            else f" of {len(usable)} of the {len(baselines)} scans"
        )
    pair = f"Na {na}, Nc {nc}" + f" on {sphere} points" * (sphere != "auto")
    if best == len(PAIRS) - 1:
        return Suggestion(
            na, nc, sphere, f"{pair} is the finest pair tried: over {over}, all others err by more than the noise."
        )
    share = np.max(errors[..., best] / np.maximum(noise, 1e-12))
    reason = f"{pair} is the coarsest pair whose binning error is below the noise ({share:.0%} of it, over {over})."
    return Suggestion(na, nc, sphere, reason)


def _nothing(cause: str) -> Suggestion:
    return Suggestion(None, None, None, f"No pair is suggested: {cause}.")


def _settings_for(baseline: Baseline, pair: tuple[int, int]) -> AnalysisSettings:
    return with_enough_points(baseline.batch.basis, baseline.batch.settings.replace(na=pair[0], nc=pair[1]))


def _root_mean_square(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=-1))
