"""Statistics of a measure over a region."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Statistics:
    """A summary of some values. `sd` is the sample standard deviation (n - 1). What too few cannot give is NaN."""

    count: int
    sum: float
    mean: float
    sd: float


@dataclass(frozen=True)
class RegionSummary:
    count: int
    share_resolved: float
    all: Statistics
    resolved: Statistics


def statistics(values: np.ndarray) -> Statistics:
    """Summarise the `values` that are not NaN."""
    values = np.asarray(values, np.float64)
    values = values[~np.isnan(values)]
    count = len(values)
    mean = float(values.mean()) if count else math.nan
    return Statistics(count, float(values.sum()), mean, float(values.std(ddof=1)) if count > 1 else math.nan)


def summarise(values: np.ndarray, resolved: np.ndarray) -> RegionSummary:
    """Statistics of `values` (M,) over all voxels, and over the `resolved` (M,) ones. NaN values do not count."""
    everywhere, where_resolved = statistics(values), statistics(np.asarray(values)[np.asarray(resolved, bool)])
    share = where_resolved.count / everywhere.count if everywhere.count else math.nan
    return RegionSummary(everywhere.count, share, everywhere, where_resolved)


def share_higher(values: Sequence[np.ndarray]) -> list[float]:
    """For each field's `values` (M,) of one measure, the share of voxels where it is higher than every other field.

    Only voxels where all have a value count. What the shares lack of 1 is ties.
    """
    table = np.array(values, np.float64)
    table = table[:, ~np.isnan(table).any(axis=0)]
    if not table.shape[1]:
        return [math.nan] * len(table)
    highest = table.max(axis=0)
    at_top = table >= highest - 1e-6 * np.abs(highest)  # float32 rounding is no lead
    return (at_top & (at_top.sum(axis=0) == 1)).mean(axis=1).tolist()


def evenly_spaced(voxels: np.ndarray, most: int) -> np.ndarray:
    """At most `most` of `voxels` (M, 3), the same ones every time."""
    return voxels if len(voxels) <= most else voxels[np.linspace(0, len(voxels) - 1, most).astype(np.intp)]


GROUP_STATISTICS = ("count", "mean", "sd", "median", "q1", "q3")


def group_statistics(values: np.ndarray, groups: np.ndarray, size: int) -> np.ndarray:
    """GROUP_STATISTICS (6, size) of the finite float32 `values` (M,) in each group. `groups` (M,) counts from 0.

    Quartiles are interpolated as `numpy.quantile` does. What too few values cannot give is NaN.
    """
    known = np.isfinite(values)
    values, groups = np.asarray(values[known], np.float32), groups[known]
    result = np.full((len(GROUP_STATISTICS), size), np.nan)
    result[0] = count = np.bincount(groups, minlength=size)
    filled, several = count > 0, count > 1
    result[1, filled] = np.bincount(groups, values, size)[filled] / count[filled]
    squares = np.bincount(groups, (values - result[1, groups]) ** 2, size)
    result[2, several] = np.sqrt(squares[several] / (count[several] - 1))
    # One sort of integers, with the group above the value's bits, is many times faster than a sort by two keys.
    keys = np.sort((groups.astype(np.int64) << 32) + _in_order(values.view(np.int32)))
    ordered = _in_order(keys.astype(np.int32)).view(np.float32).astype(np.float64)
    places = np.outer([0.5, 0.25, 0.75], count[filled] - 1) + (np.cumsum(count) - count)[filled]
    low, high = ordered[np.floor(places).astype(np.intp)], ordered[np.ceil(places).astype(np.intp)]
    result[3:, filled] = low + (high - low) * (places % 1)
    return result


def _in_order(bits: np.ndarray) -> np.ndarray:
    """The int32 bits of floats as integers that sort as the floats do. It is its own inverse."""
    return bits ^ ((bits >> 31) & 0x7FFFFFFF)
