"""Writing profiles: the long table that pyAFQ and AFQ-Browser use, its sidecar, and a figure for each bundle."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.datasets.remarks import Remarks
from odfviewer.datasets.samples import SAMPLE_PREFIX
from odfviewer.io.files.atomic import write_csv
from odfviewer.io.files.guard import protecting
from odfviewer.measures.analysis.declaration import Measure
from odfviewer.measures.profiles.profile import profile_measure
from odfviewer.workflows.maps import describe_measure, output_folder
from odfviewer.workflows.study.bundles import Bundle
from odfviewer.workflows.study.cohort_scans import CohortScan, files_in
from odfviewer.workflows.study.node_table import NodeTable, usual_table
from odfviewer.workflows.study.profiles import (
    DEFAULT_MEASURES,
    ProfileRecipe,
    ScanProfiles,
    tables_of,
)
from odfviewer.workflows.study.running import printable

Results = Mapping[CohortScan, ScanProfiles]
# Writes a bundle's figure, given its path, its name, its profile in each scan, the measures, and `supported_only`.
DrawFigure = Callable[[Path, str, Sequence[NodeTable], Sequence[Measure], bool], None]

TABLE = "profiles.csv"
_FIRST_COLUMNS = ("subjectID", "sessionID", "tractID", "nodeID", "x", "y", "z", "share_supported", "share_matched")


def write_profiles(
    folder: str | os.PathLike[str],
    scans: Sequence[CohortScan],
    recipe: ProfileRecipe,
    measure: Callable[[], Results],
    draw: DrawFigure,
) -> Results:
    """Check that `folder` can take the outputs, call `measure`, and write them all or none. Returns its results."""
    folder, figures = Path(folder), _figure_names(recipe.bundles)
    inputs = [name for scan in scans for name in recipe.of(scan).inputs()]
    with protecting(inputs), output_folder(folder, "profiles", [TABLE, *figures.values()]) as sidecar:
        results = measure()
        measures = [profile_measure(name) for name in _measured(results, recipe)]
        rows = (row.values() for row in profile_rows(results, recipe))
        write_csv(folder / TABLE, _columns(results, recipe), map(list, rows))
        bundles = {}
        for name, file in figures.items():
            tables = tables_of(results, name)
            draw(folder / file, name, tables, measures, recipe.supported_only)
            bundles[printable(name)] = {"ends": usual_table(tables).ends if tables else None, "figure": file}
        sidecar |= {
            "nodes": recipe.nodes,
            "supported_only": recipe.supported_only,
            "measures": {measure.name: describe_measure(measure) for measure in measures},
            "bundles": bundles,
            "scans": [
                _describe_scan(scan, ids, results[scan], recipe.of(scan).recipe, folder)
                for scan, ids in scan_ids(list(results)).items()
            ],
        }
    return results


def require_a_profile(results: Results) -> Results:
    """`results`, unless they hold no profile at all: then their first error is raised."""
    if not any(result.profiles for result in results.values()):
        raise next(error for result in results.values() for error in result.errors)
    return results


def scan_ids(scans: Sequence[CohortScan]) -> dict[CohortScan, tuple[str, str]]:
    """Each scan's subjectID and sessionID, as pyAFQ writes them. Scans that share both get their name as session."""
    ids = {scan: (scan.subject.removeprefix("sub-"), scan.session.removeprefix("ses-") or "unknown") for scan in scans}
    counts = Counter(ids.values())
    return {scan: pair if counts[pair] == 1 else (pair[0], scan.name) for scan, pair in ids.items()}


def profile_rows(results: Results, recipe: ProfileRecipe) -> Iterator[dict[str, Any]]:
    """A row for each scan, bundle and node. A value that is missing is NaN, as are all those of a failed bundle."""
    columns = _columns(results, recipe)
    for scan, ids in scan_ids(list(results)).items():
        for bundle in recipe.bundles:
            values = np.full((recipe.nodes, len(columns) - 4), np.nan)
            if (profile := results[scan].profiles.get(bundle.name)) is not None:
                known = dict(zip("xyz", profile.positions.T, strict=True)) | dict(profile.mean)
                known |= {f"{name}_sd": sd for name, sd in profile.sd.items()}
                known |= {"share_supported": profile.share_supported, "share_matched": profile.share_matched}
                for place, column in enumerate(columns[4:]):
                    values[:, place] = known.get(column, np.nan)
            for node, cells in enumerate(values.tolist()):
                yield dict(zip(columns, (*ids, printable(bundle.name), node, *cells), strict=True))


def _measured(results: Results, recipe: ProfileRecipe) -> list[str]:
    """The measures that were asked for, or else the default ones that any scan has."""
    found = {name for result in results.values() for profile in result.profiles.values() for name in profile.mean}
    return list(dict.fromkeys(recipe.names or (name for name in DEFAULT_MEASURES if name in found)))


def _columns(results: Results, recipe: ProfileRecipe) -> list[str]:
    return [*_FIRST_COLUMNS, *(name + end for name in _measured(results, recipe) for end in ("", "_sd"))]


def _figure_names(bundles: Sequence[Bundle]) -> dict[str, str]:
    """A file name for each bundle's figure, safe and distinct also where case does not count."""
    stems = [re.sub(r"[^\w+-]+", "_", bundle.name)[:100] for bundle in bundles]
    if len({stem.lower() for stem in stems}) < len(stems):
        stems = [f"{stem}_{number}" for number, stem in enumerate(stems, 1)]
    return {bundle.name: f"{stem}_profile.png" for bundle, stem in zip(bundles, stems, strict=True)}


def _describe_scan(
    scan: CohortScan, ids: tuple[str, str], result: ScanProfiles, own: ProfileRecipe, folder: Path
) -> dict[str, Any]:
    """The scan's entry in the sidecar. `own` is the recipe with this scan's files."""
    bundles = {}
    for bundle in own.bundles:
        profile = result.profiles.get(bundle.name)
        bundles[printable(bundle.name)] = {
            "file": _from_folder(bundle.file, folder),
            "group": bundle.group,
            "streamlines": None if profile is None else int(profile.streamline_count),
            "ends": None if profile is None else profile.ends,
            **_said(result.error or result.failures.get(bundle.name), Remarks.of(profile.notes if profile else ())),
        }
    return {
        "scan": scan.name,
        "subjectID": ids[0],
        "sessionID": ids[1],
        "input": _from_folder(scan.input, folder),
        "files": {name: _from_folder(file, folder) for name, file in files_in(own.input).items()},
        **_said(result.error, result.remarks),
        "settings": result.settings,
        "bundles": bundles,
    }


def _said(error: InputError | None, remarks: Remarks) -> dict[str, Any]:
    sentences = {kind: list(map(printable, texts)) for kind, texts in remarks._asdict().items()}
    return {"failed": error is not None, "error": None if error is None else printable(str(error)), **sentences}


def _from_folder(file: str, folder: Path) -> str:
    """The path of `file` from the output folder, so that a study can be moved with its results."""
    if file.startswith(SAMPLE_PREFIX) or not Path(file).is_absolute():
        return printable(file)
    try:
        return printable(Path(os.path.relpath(file, folder)).as_posix())
    except ValueError:  # on another drive
        return printable(file)
