"""All that is known of one voxel, as the dictionary that `inspect --json` prints."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.frames import transform_points
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.opening import describe
from odfviewer.measures.classes import with_threshold
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.measures.table import Measure, available
from odfviewer.measures.voxel import VoxelAnalysis, analyse_voxel
from odfviewer.workflows.maps import describe_analysis

JSON_VERSION = 1


class Inspection(NamedTuple):
    report: dict[str, Any]  # ready for JSON
    analysis: VoxelAnalysis | None  # None where there is no ODF


def inspect_voxel(
    source: Dataset | OdfField, voxel: Sequence[int], settings: AnalysisSettings, progress: Progress = no_progress
) -> Inspection:
    """Analyse one `voxel` (I, J, K). The report's settings say how the input was read only if `source` is a dataset."""
    field, reading = (source.field, describe(source)) if isinstance(source, Dataset) else (source, {})
    index = field.check_voxels(voxel)
    if index.shape != (3,):
        raise InputError("Only one voxel can be inspected at a time.", "Give three indices, I, J and K.")
    settings = with_threshold(field, settings, progress)
    analysis = analyse_voxel(field, voxel, settings)
    report = {
        "version": JSON_VERSION,
        "voxel": index.tolist(),
        "world": transform_points(field.affine, index).tolist(),
        **_findings(analysis, available(field)),
        "settings": reading | describe_analysis(field, settings),
    }
    return Inspection(report, analysis)


def _findings(analysis: VoxelAnalysis | None, measures: list[Measure]) -> dict[str, Any]:
    if analysis is None:
        nothing = dict.fromkeys(measure.name for measure in measures)
        return {"status": "no data", "resolved": False, **nothing, "peaks": [], "admat": None}
    return {
        "status": analysis.status,
        "resolved": analysis.whole.resolved,
        **{measure.name: _number(measure, analysis.values[measure.name]) for measure in measures},
        "peaks": analysis.peaks.tolist(),
        "admat": analysis.whole.weighted.tolist(),
    }


def _number(measure: Measure, value: float) -> float | None:
    if not math.isfinite(value):
        return None
    return int(value) if measure.decimals == 0 and not measure.unit else value
