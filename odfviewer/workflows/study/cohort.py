"""Maps for every scan of a cohort, and one table of their statistics and failures."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.datasets.opening import open_dataset
from odfviewer.datasets.remarks import Remarks, remarks_of
from odfviewer.io.files.atomic import write_csv
from odfviewer.io.files.guard import check_writable, protecting
from odfviewer.io.labels import label_names, read_labels
from odfviewer.io.settings import InputSettings
from odfviewer.measures.analysis.classes import class_notes
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.measures.grid import sphere_doubts
from odfviewer.measures.noise.support import has_test
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.maps import map_names, output_folder, plugin_doubts, write_maps
from odfviewer.workflows.study.cohort_scans import CohortScan, files_in
from odfviewer.workflows.study.running import printable, run_scans
from odfviewer.workflows.tables import REGION_COLUMNS, SUPPORTED_COLUMNS, region_rows

# Programs may count columns, so those up to "error" keep their places.
COLUMNS = (
    *("scan", "subject", "session"),
    *(column for column in REGION_COLUMNS if column not in SUPPORTED_COLUMNS),
    *("error", *SUPPORTED_COLUMNS, "region_name", "doubts", "notes"),
)


class ScanResult(NamedTuple):
    rows: Sequence[tuple[Any, ...]] = ()  # of REGION_COLUMNS
    notes: Sequence[str] = ()
    doubts: Sequence[str] = ()
    error: str | None = None
    region_names: Mapping[int, str] = {}


@dataclass(frozen=True)
class CohortRecipe:
    """What is done to each scan. The files in `input` and `regions` may be patterns for `CohortScan.own_file`."""

    folder: Path
    names: Sequence[str] | None
    input: InputSettings
    analysis: AnalysisSettings
    regions: str | None = None

    def of(self, scan: CohortScan) -> ScanTask:
        regions = self.regions and scan.own_file(self.regions)
        folder = self.folder.absolute() / scan.name
        return ScanTask(
            scan, dataclasses.replace(self, folder=folder, input=scan.own_settings(self.input), regions=regions)
        )


class ScanTask(NamedTuple):
    scan: CohortScan
    recipe: CohortRecipe  # with this scan's own files and folder

    def inputs(self) -> list[str]:
        return [*filter(None, (self.scan.input, self.recipe.regions, *files_in(self.recipe.input).values()))]


def write_cohort(
    scans: Sequence[CohortScan],
    recipe: CohortRecipe,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> dict[CohortScan, ScanResult]:
    """Write a folder of maps for each scan, cohort.csv and cohort.json. A scan that fails stops no other."""
    tasks = [recipe.of(scan) for scan in scans]
    inputs = [name for task in tasks for name in task.inputs()]
    results = dict.fromkeys(scans, ScanResult())

    def forget_last_run() -> None:
        """The old cohort.json would be wrong about the new maps, should this run stop early."""
        with suppress(OSError):
            (recipe.folder / "cohort.json").resolve().unlink()

    def finished(task: ScanTask, result: ScanResult | InputError) -> None:
        if isinstance(result, InputError):
            results[task.scan] = ScanResult(error=str(result))
        else:
            results[task.scan] = result
            forget_last_run()

    with protecting(inputs), output_folder(recipe.folder, "cohort", ["cohort.csv"]) as sidecar:
        # A worker knows only its own scan's inputs.
        check_writable(task.recipe.folder / name for task in tasks for name in map_names(recipe.names or MEASURES))
        run_scans(_measure, tasks, finished, scheduler, progress)
        rows = (row for scan, result in results.items() for row in _rows(scan, result))
        write_csv(recipe.folder / "cohort.csv", COLUMNS, ([row.get(column) for column in COLUMNS] for row in rows))
        sidecar["scans"] = [
            {
                "scan": scan.name,
                "failed": result.error is not None,
                "notes": list(map(printable, result.notes)),
                "doubts": list(map(printable, result.doubts)),
            }
            for scan, result in results.items()
        ]
    return results


def _rows(scan: CohortScan, result: ScanResult) -> Iterator[dict[str, Any]]:
    """The scan's rows by column; one row with no statistics if it failed."""
    said = {"error": result.error or "", "doubts": " ".join(result.doubts), "notes": " ".join(result.notes)}
    common = {"scan": scan.name, "subject": scan.subject, "session": scan.session}
    common |= {column: printable(text) for column, text in said.items()}
    for row in result.rows or [()]:
        cells = dict(zip(REGION_COLUMNS, row, strict=False))
        yield common | cells | {"region_name": result.region_names.get(cells.get("region", 0))}


def _measure(task: ScanTask, progress: Progress) -> ScanResult:
    scan, recipe = task
    dataset = open_dataset(scan.input, recipe.input, part_of(progress, 0, 0.1))
    said: list[str] = []
    regions: dict[Any, Any] = {"all": slice(None)} | (
        _regions(recipe.regions, dataset.field, said) if recipe.regions else {}
    )
    names = label_names(recipe.regions, said) if recipe.regions else {}
    maps = write_maps(
        recipe.folder, dataset, recipe.names, recipe.analysis, part_of(progress, 0.1, 1), for_statistics=True
    )
    notes, doubts = (own + of_regions for own, of_regions in zip(remarks_of(dataset), Remarks.of(said), strict=True))
    notes += tuple(class_notes(dataset.field, recipe.analysis, recipe.names))
    doubts += (*sphere_doubts(dataset.field.basis, recipe.analysis), *plugin_doubts(maps))
    return ScanResult(list(region_rows(regions, maps, has_test(dataset.field))), notes, doubts, None, names)


def _regions(path: str, field: OdfField, notes: list[str]) -> dict[int, np.ndarray]:
    """For each label of the image, which of `field.masked_voxels()` have it; none, if it lies outside the mask."""
    labels, values = read_labels(path, field, notes)
    at_voxels = values[tuple(field.masked_voxels().T)]
    if not np.any(at_voxels > 0):
        raise InputError(
            "None of its regions covers a voxel with an ODF.", "Give labels in the scan's world space.", path
        )
    return {label: np.flatnonzero(at_voxels == label) for label in labels}
