"""The suggested Na and Nc with the numbers behind them, as `odfviewer tune` and `odfviewer.tune` give them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.messages import mention
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.io.labels import read_labels
from odfviewer.measures.admat.envelope import METRICS
from odfviewer.measures.analysis.tuning import Baseline, Curves, curves_of_pairs, find_baseline, suggest
from odfviewer.measures.grid import sphere_size
from odfviewer.measures.settings import AnalysisSettings

REPORT_VERSION = 1
COLUMNS = (
    "input",
    "voxels",
    "na",
    "nc",
    "sphere",
    "undersampled",
    "measure",
    "mean",
    "limit",
    "binning_error",
    "noise",
)


def region_voxels(path: str, field: OdfField, notes: list[str]) -> np.ndarray:
    """The field's voxels (M, 3) in a mask, or in any label of a label image. Remarks are added to `notes`."""
    labels, values = read_labels(path, field, notes)
    if len(labels) > 1:
        notes.append(f"The region has {len(labels)} labels, which are taken as one.")
    return np.argwhere(values > 0)


def checked_baseline(
    field: OdfField, voxels: np.ndarray | None, settings: AnalysisSettings, progress: Progress = no_progress
) -> Baseline:
    """`find_baseline`, but an `InputError` if there is no ODF to tune on."""
    baseline = find_baseline(field, voxels, settings, progress)
    if not len(baseline.batch):
        if voxels is None:
            raise InputError("No voxel has an ODF.", "Give a scan or a file of ODFs, and check its mask.")
        raise InputError("No voxel of the region has an ODF.", "Give a region that lies within this scan's mask.")
    return baseline


def tuning_report(
    names: Sequence[str], baselines: Sequence[Baseline], progress: Progress = no_progress
) -> dict[str, Any]:
    """The suggestion for the inputs of these `names`, ready for JSON. docs/reference.md lists the keys."""
    na, nc, sphere, reason = suggest(baselines, part_of(progress, 0, 0.5))
    has_sphere = na is not None and any(isinstance(one.batch.basis, ShBasis) for one in baselines)
    rows = (
        row for name, one in zip(names, baselines, strict=True) for row in table_rows(name, one, curves_of_pairs(one))
    )
    return {
        "version": REPORT_VERSION,
        "na": na,
        "nc": nc,
        "sphere": sphere_size(AnalysisSettings().replace(na=na, sphere=sphere)) if has_sphere else None,
        "reason": reason,
        "table": [dict(zip(COLUMNS, row, strict=True)) for row in rows],
    }


def table_rows(name: str, baseline: Baseline, curves: Curves) -> Iterator[tuple[Any, ...]]:
    """A row of COLUMNS for each pair and metric. Uncertainty is in radians; the noise is None if it is not known."""
    limits = baseline.limit.mean(axis=1)
    for index, (na, nc) in enumerate(curves.pairs.tolist()):
        pair = name, len(baseline.batch), na, nc, curves.spheres[index], bool(curves.undersampled[index])
        for row, metric in enumerate(METRICS):
            numbers = curves.means[row, index], limits[row], curves.errors[row, index]
            yield *pair, metric, *map(float, numbers), None if baseline.noise is None else float(baseline.noise[row])


def report_text(report: dict[str, Any], settings: AnalysisSettings) -> str:
    """The reason, then the binning error and the noise at a few pairs, for people."""
    shown = {(9, 10), (9, 20), (12, 40), (18, 40), (30, 60), (settings.na, settings.nc), (report["na"], report["nc"])}
    lines, last = [report["reason"]], None
    for start in range(0, len(report["table"]), len(METRICS)):
        first, second, _ = report["table"][start : start + len(METRICS)]
        if (first["na"], first["nc"]) not in shown:
            continue
        if first["input"] != last:
            lines += ["", f"{(last := first['input'])}, {first['voxels']} voxels"]
            lines.append(f"{'':<32}{'length ratio':>14}{'separability':>14}")
            if first["noise"] is not None:
                lines.append(f"{'Noise':<32}{first['noise']:14.3f}{second['noise']:14.3f}")
        pair = f"Binning error at Na {first['na']}, Nc {first['nc']}"
        lines.append(f"{pair:<32}{first['binning_error']:14.3f}{second['binning_error']:14.3f}")
    if report["na"] is not None:
        lines += ["", "Use " + " ".join(mention(name, report[name]) for name in ("na", "nc", "sphere") if report[name])]
    return "\n".join(lines)
