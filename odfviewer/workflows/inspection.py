"""All that is known of one voxel, as the dictionary that `inspect --json` prints."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.space.frames import transform_points
from odfviewer.datasets.dataset import Dataset
from odfviewer.measures.admat.matrix import as_decimal
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.bootstrap import LEVEL, bootstrap_voxel
from odfviewer.measures.analysis.classes import class_notes, with_threshold
from odfviewer.measures.analysis.table import Measure, available
from odfviewer.measures.analysis.voxel import VoxelAnalysis, analyse_voxel
from odfviewer.measures.settings import BOOTSTRAP, AnalysisSettings
from odfviewer.workflows.maps import describe_analysis, describe_measuring

JSON_VERSION = 1


class Inspection(NamedTuple):
    report: dict[str, Any]  # ready for JSON
    analysis: VoxelAnalysis | None  # None where there is no ODF


def inspect_voxel(
    source: Dataset | OdfField,
    voxel: Sequence[int],
    settings: AnalysisSettings,
    progress: Progress = no_progress,
    bootstrap: int | None = None,
) -> Inspection:
    """Analyse one `voxel` (I, J, K). The report's settings say how the input was read only if `source` is a dataset.

    With a number of `bootstrap` samples, the report gains the keys "intervals" and "bootstrap".
    """
    field = source.field if isinstance(source, Dataset) else source
    index = field.check_voxels(voxel)
    if index.shape != (3,):
        raise InputError("Only one voxel can be inspected at a time.", "Give three indices, I, J and K.")
    steadiness = {} if bootstrap is None else _steadiness(field, voxel, settings, bootstrap, part_of(progress, 0, 0.5))
    asked, settings = settings, with_threshold(field, settings, part_of(progress, 0.5 if steadiness else 0, 1))
    analysis = analyse_voxel(field, voxel, settings)
    used = describe_measuring(source, settings) if isinstance(source, Dataset) else describe_analysis(field, settings)
    if "notes" in used:
        used["notes"] += class_notes(field, asked)
    report = {
        "version": JSON_VERSION,
        "voxel": index.tolist(),
        "world": transform_points(field.affine, index).tolist(),
        **_findings(analysis, available(field)),
        **({} if analysis else _without_odf(field, voxel, settings)),
        **steadiness,
        "settings": used,
    }
    return Inspection(report, analysis)


def _findings(analysis: VoxelAnalysis | None, measures: list[Measure]) -> dict[str, Any]:
    if analysis is None:
        nothing = dict.fromkeys(measure.name for measure in measures)
        return {
            "status": "no data",
            "resolved": False,
            **nothing,
            "peaks": [],
            "lobes": [],
            "admat": None,
            "verdict": None,
        }
    return {
        "status": analysis.status,
        "resolved": analysis.whole.resolved,
        **{measure.name: _number(measure, analysis.values[measure.name]) for measure in measures},
        "peaks": analysis.peaks.tolist(),
        "lobes": [
            {
                "direction": peak.tolist(),
                **{name: as_decimal(values[n]) for name, values in analysis.lobe_measures.items()},
            }
            for n, peak in enumerate(analysis.peaks)
        ],
        "admat": analysis.whole.weighted.tolist(),
        "verdict": {"headline": analysis.verdict.headline, "reasons": list(analysis.verdict.reasons)},
    }


def _without_odf(field: OdfField, voxel: Sequence[int], settings: AnalysisSettings) -> dict[str, float | None]:
    """The measures that a voxel has even if it has no white matter, and so no ODF."""
    batch = Batch.of(field, [voxel], settings)
    measures = [measure for measure in available(field) if not measure.needs_odf]
    return {measure.name: _number(measure, as_decimal(batch.values(measure.name)[0])) for measure in measures}


def _steadiness(
    field: OdfField, voxel: Sequence[int], settings: AnalysisSettings, samples: int, progress: Progress
) -> dict[str, Any]:
    found = bootstrap_voxel(field, voxel, settings, BOOTSTRAP.checked(samples), progress)
    if found is None:
        return {"intervals": None, "bootstrap": None}
    return {
        "intervals": {name: list(limits) for name, limits in found.intervals.items()},
        "bootstrap": {
            "samples": found.samples,
            "level": LEVEL,
            "share_resolved": found.share_resolved,
            "share_same_pair": None if math.isnan(found.share_same_pair) else found.share_same_pair,
            "remark": found.unstable_pair,
            "peak_cones": found.cones.tolist(),
            "peak_recurrences": found.recurrences.tolist(),
        },
    }


def _number(measure: Measure, value: float) -> float | None:
    if not math.isfinite(value):
        return None
    return int(value) if measure.decimals == 0 and not measure.unit else value
