"""Writing maps of how a field B differs from a reference A, and their summary."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.matching import match_field
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.datasets.dataset import Dataset
from odfviewer.io.files.atomic import write_csv
from odfviewer.io.files.errors import naming
from odfviewer.measures.analysis.batch import Batch, map_field
from odfviewer.measures.analysis.method_comparison import evidence_groups, paired_difference
from odfviewer.measures.analysis.similarity import SIMILARITIES, compare
from odfviewer.measures.analysis.table import MEASURES, chosen
from odfviewer.measures.noise.support import has_test
from odfviewer.measures.regions import share_higher, statistics
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.maps import describe_measure, describe_measuring, map_names, output_folder, write_volumes

SUMMARY_COLUMNS = (
    "measure",
    "unit",
    "count",
    "mean",
    "sd",
    "median",
    "mean_a",
    "mean_b",
    "share_a_higher",
    "share_b_higher",
    "evidence_mean",
    "evidence_low",
    "evidence_high",
    "evidence_count",
)


def write_comparison(
    folder: str | os.PathLike[str],
    a: Dataset,
    b: Dataset,
    names: Iterable[str],
    settings: AnalysisSettings,
    transform: np.ndarray | None = None,
    progress: Progress = no_progress,
) -> list[dict[str, Any]]:
    """On the grid of the reference `a`, write a map of each similarity, NAME_difference.nii.gz (B - A) for each measure
    in `names`, valid.nii.gz, summary.csv and comparison.json. `transform` takes `b`'s world to `a`'s.

    Returns the summary's rows.
    """
    names = _checked_names(names, a, b)
    with naming(b.input):
        matched = match_field(b.field, a.field, transform)
    voxels = a.field.masked_voxels()
    voxels = voxels[matched.mask[tuple(voxels.T)]]
    is_tested = bool(names) and has_test(a.field) and has_test(matched)

    def work(reference: Batch, chunk: slice) -> tuple[np.ndarray, ...]:
        batch = Batch.of(matched, voxels[chunk], settings)
        valid = reference.valid & batch.valid
        sides = [
            np.where(valid, side.defined_values(name), np.float32(np.nan))
            for name in names
            for side in (reference, batch)
        ]
        crossing = np.zeros(len(valid), bool)
        if is_tested:
            crossing = evidence_groups(np.minimum(reference.evidence(), batch.evidence()), settings.alpha)[0]
        return crossing, valid, *(compare(name, batch, reference) for name in SIMILARITIES), *sides

    files = [*map_names([*SIMILARITIES, *(f"{name}_difference" for name in names)]), "summary.csv"]
    with output_folder(folder, "comparison", files) as sidecar:
        results = iter(map_field(work, a.field, voxels, settings, part_of(progress, 0, 0.9)))
        crossing = next(results).astype(bool)
        maps = {name: next(results) for name in ("valid", *SIMILARITIES)}
        sides = {name: (next(results), next(results)) for name in names}
        maps |= {f"{name}_difference": of_b - of_a for name, (of_a, of_b) in sides.items()}
        write_volumes(Path(folder), a.field, voxels, maps)
        rows = list(_summary(maps, sides, voxels, crossing if is_tested else None))
        write_summary(folder, rows)
        sidecar["a"], sidecar["b"] = (describe_measuring(side, settings) for side in (a, b))
        sidecar["a"]["notes"] += reference_notes(a)
        sidecar["transform"] = None if transform is None else np.asarray(transform).tolist()
        sidecar["measures"] = {name: describe_measure(measure) for name, measure in SIMILARITIES.items()}
        sidecar["differences"] = {name: describe_measure(MEASURES[name]) for name in names}
    progress(1.0)
    return rows


def reference_notes(a: Dataset) -> list[str]:
    """What the reference cannot resolve, if its name says that it is an SH image of true fibres."""
    if not isinstance(a.field.basis, ShBasis) or a.field.signal or "truth" not in Path(a.input).name.lower():
        return []
    return [
        "An SH image of the true fibres cannot resolve those that are close: at order 8, two fibres 30° apart are one "
        "lobe, so a method that finds both looks wrong. To score against the fibres, give truth_peaks.nii.gz as A."
    ]


def summary_row(name: str, unit: str, values: np.ndarray) -> dict[str, Any]:
    """The statistics of a map's `values` (M,), less any NaN, by their columns in summary.csv."""
    values = values[~np.isnan(values)]
    overall, median = statistics(values), float(np.median(values)) if len(values) else np.nan
    return dict(zip(SUMMARY_COLUMNS, (name, unit, overall.count, overall.mean, overall.sd, median), strict=False))


def write_summary(folder: str | os.PathLike[str], rows: list[dict[str, Any]]) -> None:
    write_csv(
        Path(folder) / "summary.csv", SUMMARY_COLUMNS, ([row.get(key) for key in SUMMARY_COLUMNS] for row in rows)
    )


def _checked_names(names: Iterable[str], a: Dataset, b: Dataset) -> list[str]:
    names = list(names)
    for side in (a, b):
        with naming(side.input):
            names = chosen(side.field, names)
    for name in names:
        if MEASURES[name].categories:
            raise InputError(f"The measure {name} names classes, which have no difference.", "Leave it out.")
    return names


def _summary(
    maps: dict[str, np.ndarray],
    sides: dict[str, tuple[np.ndarray, np.ndarray]],
    voxels: np.ndarray,
    crossing: np.ndarray | None,
) -> Iterator[dict[str, Any]]:
    """The rows of summary.csv. `crossing` (M,) says which of `voxels` have evidence; None with no test."""
    for name, measure in SIMILARITIES.items():
        yield summary_row(name, measure.unit, maps[name])
    for name, both in sides.items():
        figures = [*(statistics(values).mean for values in both), *share_higher(both)]
        if crossing is not None:
            figures += paired_difference(both[1][crossing], both[0][crossing], voxels[crossing])
        row = summary_row(f"{name}_difference", MEASURES[name].unit, maps[f"{name}_difference"])
        yield row | dict(zip(SUMMARY_COLUMNS[6:], figures, strict=False))
