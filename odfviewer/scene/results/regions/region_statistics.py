"""What the Regions panel says of the chosen region."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from odfviewer.measures.analysis.declaration import Measure
from odfviewer.measures.regions import statistics, summarise
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.many_voxels import RegionValues


def statistics_rows(state: State, found: RegionValues) -> Iterator[tuple[str, ...]]:
    """The statistics of the active field's values: the rows of a small table, then sentences as rows of one cell."""
    measure = ALL_MEASURES[state.display.region_measure]
    if measure.categories:
        yield from _class_rows(measure, found.values)
        return
    summary = summarise(found.values, found.resolved)
    yield "", "count", "sum", "mean", "SD"
    parts, supported = {"All": summary.all, "Resolved": summary.resolved}, ""
    if found.supported is not None:
        parts["Supported"] = statistics(found.values[found.supported])
        supported = f", {parts['Supported'].count / max(summary.count, 1):.1%} supported"
    for label, part in parts.items():
        yield label, str(part.count), *(_number(measure, value) for value in (part.sum, part.mean, part.sd))
    if measure.no_value and (missing := int(np.isnan(found.values).sum())):
        yield (f"{missing} left out: {measure.no_value}",)
    elif summary.count:
        yield (f"{summary.share_resolved:.1%} {'' if supported else 'of the voxels are '}resolved{supported}",)


def _class_rows(measure: Measure, values: np.ndarray) -> Iterator[tuple[str, ...]]:
    classes = values[np.isfinite(values)]
    yield "", "count", "share"
    for value, name in list(enumerate(measure.categories))[1:]:
        yield name.capitalize(), str(np.count_nonzero(classes == value)), f"{np.mean(classes == value):.1%}"


def _number(measure: Measure, value: float) -> str:
    """With one more decimal than a single voxel's value gets, and none for a large sum."""
    if not math.isfinite(value):
        return "–"
    if measure.decimals is None:
        return f"{value:.2e}"
    return f"{value:z.{measure.decimals + 1 if abs(value) < 100 else 0}f}"
