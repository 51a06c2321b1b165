"""CSV tables of the measures, a row a voxel or a row a region and measure."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.space.frames import transform_points
from odfviewer.io.files.atomic import write_csv
from odfviewer.measures.analysis.batch import FLAGS, measure_field
from odfviewer.measures.analysis.classes import with_threshold
from odfviewer.measures.analysis.table import MEASURES, available
from odfviewer.measures.noise.support import has_test
from odfviewer.measures.regions import statistics, summarise
from odfviewer.measures.settings import AnalysisSettings

Groups = Mapping[Any, ArrayLike]
"""The voxels (M, 3) of each region or pin, by its label."""

_STATISTICS = ("count", "sum", "mean", "sd")
SUPPORTED_COLUMNS = ("share_supported", *(f"supported_{name}" for name in _STATISTICS))
REGION_COLUMNS = (
    *("region", "measure", "unit", "share_resolved", *_STATISTICS),
    *(f"resolved_{name}" for name in _STATISTICS),
    *SUPPORTED_COLUMNS,
)
_ROWS_A_STEP = 2048


def write_voxel_table(
    path: str | os.PathLike[str],
    field: OdfField,
    groups: Groups,
    settings: AnalysisSettings,
    progress: Progress = no_progress,
) -> None:
    """A row for each voxel: its label, indices, world mm and measures. Those that the voxel lacks are empty."""
    write_csv(path, *voxel_table(field, groups, settings, progress))
    progress(1.0)


def voxel_table(
    field: OdfField, groups: Groups, settings: AnalysisSettings, progress: Progress = no_progress
) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The header and the rows of `write_voxel_table`."""
    spans, voxels, values = _measure_groups(field, groups, settings, part_of(progress, 0, 0.5))
    valid = values.pop("valid")
    del values["is_supported"]
    values["resolved"] = np.where(valid, values["resolved"], np.nan)
    columns = [*voxels.T, *transform_points(field.affine, voxels).T, *values.values()]

    def rows() -> Iterator[tuple[Any, ...]]:
        for label, span in spans.items():
            for start in range(span.start, span.stop, _ROWS_A_STEP):
                progress(0.5 + 0.5 * start / len(voxels))
                step = slice(start, min(start + _ROWS_A_STEP, span.stop))
                yield from ((label, *row) for row in zip(*(column[step].tolist() for column in columns), strict=True))

    return ["region", "i", "j", "k", "x", "y", "z", *values], rows()


def write_region_table(
    path: str | os.PathLike[str],
    field: OdfField,
    groups: Groups,
    settings: AnalysisSettings,
    progress: Progress = no_progress,
) -> None:
    """A row for each region and measure: statistics over all of its ODFs, the resolved and the supported ones."""
    write_csv(path, *summary_table(field, groups, settings, progress))


def summary_table(
    field: OdfField, groups: Groups, settings: AnalysisSettings, progress: Progress = no_progress
) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The header and the rows of `write_region_table`."""
    spans, _, values = _measure_groups(field, groups, settings, progress)
    return list(REGION_COLUMNS), region_rows(spans, values, has_test(field))


def region_rows(
    regions: Mapping[Any, Any], values: Mapping[str, np.ndarray], tested: bool
) -> Iterator[tuple[Any, ...]]:
    """Rows of REGION_COLUMNS. `values` has FLAGS and measures, each (M,); a region is an index into them.

    Unless the field is `tested` against noise, SUPPORTED_COLUMNS are empty: no test is not the same as no support.
    A voxel in which a measure has no value is left out of that measure's statistics.
    Class numbers have no mean, so each class has a row, MEASURE=CLASS, whose sum is its count and mean its share.
    """
    for label, members in regions.items():
        valid, resolved, supported = (values[flag][members] for flag in FLAGS)
        share_resolved, share_supported = statistics(resolved[valid]).mean, statistics(supported[valid]).mean
        for name, unit, numbers in _series(values, members):
            summary = summarise(numbers, resolved)
            both = dataclasses.astuple(summary.all) + dataclasses.astuple(summary.resolved)
            of_supported = (share_supported, *dataclasses.astuple(statistics(numbers[supported])))
            yield label, name, unit, share_resolved, *both, *(of_supported if tested else [None] * len(of_supported))


def _series(values: Mapping[str, np.ndarray], members: Any) -> Iterator[tuple[str, str, np.ndarray]]:
    for name in filter(MEASURES.__contains__, values):
        measure, numbers = MEASURES[name], values[name][members]
        if not measure.categories:
            yield name, measure.unit, measure.defined(numbers)
        for number, category in enumerate(measure.categories[1:], 1):  # class 0 is "no data"
            yield f"{name}={category}", "", np.where(np.isnan(numbers), np.nan, numbers == number)


def _measure_groups(
    field: OdfField, groups: Groups, settings: AnalysisSettings, progress: Progress
) -> tuple[dict[Any, slice], np.ndarray, dict[str, np.ndarray]]:
    """All the groups' voxels (M, 3) in a row, where each group lies among them, and their flags and measures (M,)."""
    members = [
        field.check_voxels(voxels if np.size(voxels) else np.zeros((0, 3))).reshape(-1, 3) for voxels in groups.values()
    ]
    stops = np.cumsum([0, *map(len, members)]).tolist()
    spans = dict(zip(groups, map(slice, stops, stops[1:]), strict=True))
    voxels = np.concatenate([np.zeros((0, 3), np.intp), *members])
    settings = with_threshold(field, settings, part_of(progress, 0, 0.3))
    names = [*FLAGS, *(measure.name for measure in available(field))]
    return spans, voxels, measure_field(field, voxels, names, settings, part_of(progress, 0.3, 1))
