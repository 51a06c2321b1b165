"""The suggested Na and Nc, and the tuning curves, which are computed in the background."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from odfviewer.core.parallel import Progress, part_of
from odfviewer.measures.analysis.tuning import (
    Baseline,
    Curves,
    Suggestion,
    curves_along,
    find_baseline,
    finest,
    suggest,
)
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import SlowResult, slow
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State

__all__ = ["Suggestion", "TuningCurves", "suggestion", "tuning_curves"]


class TuningCurves(NamedTuple):
    """The metrics against Na at the present Nc, and against Nc at the present Na."""

    baseline: Baseline
    along: dict[str, Curves]  # by "na" and "nc"; empty if no voxel has an ODF


def suggestion(state: State) -> SlowResult[Suggestion]:
    """One pair for all open fields: over the chosen region if the tuning scope says so, or else over the scans."""
    region = state.chosen_region if state.display.tuning_scope == "region" else None
    return _suggestion(state.fields[0], tuple(state.fields[1:]), region, finest(state.analysis))


@slow("Suggesting Na and Nc")
def _suggestion(
    first: OpenField, others: tuple[OpenField, ...], region: Region | None, limit: AnalysisSettings, progress: Progress
) -> Suggestion:
    fields = (first, *others)
    steps = np.linspace(0, 0.9, len(fields) + 1)
    found = [
        _baseline(one, region, limit).get(part_of(progress, steps[n], steps[n + 1])) for n, one in enumerate(fields)
    ]
    return suggest(found, part_of(progress, 0.9, 1))


def tuning_curves(state: State) -> SlowResult[TuningCurves] | None:
    """The active field's curves, for the selected voxel or the chosen region. None if there is none."""
    subject = state.chosen_region if state.display.tuning_scope == "region" else state.selection
    settings = state.analysis.replace(weight_base=10, peam_threshold=None)  # the curves ignore these
    return None if subject is None else _curves(state.current, subject, settings)


@slow("Measuring the noise", size=8)
def _baseline(
    opened: OpenField, subject: Region | Voxel | None, limit: AnalysisSettings, progress: Progress
) -> Baseline:
    voxels = None if subject is None else subject.voxels if isinstance(subject, Region) else np.array([subject])
    return find_baseline(opened.field, voxels, limit, progress)


@slow("Trying every Na and Nc")
def _curves(opened: OpenField, subject: Region | Voxel, settings: AnalysisSettings, progress: Progress) -> TuningCurves:
    found = _baseline(opened, subject, finest(settings)).get(part_of(progress, 0, 0.8))
    parts = {"na": part_of(progress, 0.8, 0.95), "nc": part_of(progress, 0.95, 1)} if len(found.batch) else {}
    return TuningCurves(found, {name: curves_along(found, settings, name, part) for name, part in parts.items()})
