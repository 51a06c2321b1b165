"""Writing the numbers behind the panels as CSV files."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.messages import Message, Wordings
from odfviewer.core.parallel import Progress, part_of
from odfviewer.core.version import __version__
from odfviewer.io.files.atomic import output_group, write_csv, write_json
from odfviewer.io.sidecar import own_record
from odfviewer.measures.admat.envelope import METRICS
from odfviewer.measures.analysis.similarity import SIMILARITIES
from odfviewer.measures.analysis.table import measure_named
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.many_voxels import thresholds
from odfviewer.scene.results.maps import why_missing
from odfviewer.scene.results.readout import Table, admat_table, metrics_table, points_table
from odfviewer.scene.results.regions.region_table import SHARES, VOXELS, region_table
from odfviewer.scene.results.streamlines.profiles import profile_record, profile_table, require_profile
from odfviewer.scene.results.tuning import tuning_curves
from odfviewer.workflows.maps import describe_measuring
from odfviewer.workflows.tables import summary_table, voxel_table
from odfviewer.workflows.tuning import COLUMNS, table_rows

TABLES = {
    "admat": "ADMAT",
    "points": "Points",
    "metrics": "Metrics",
    "tuning": "Tuning curves",
    "profile": "Profiles along the bundles",
    "pins": "Pinned voxels",
    "region_voxels": "Regions, a row a voxel",
    "regions": "Regions, statistics",
    "region_table": "Regions, with quartiles and shares",
}
_STATISTICS = ("count", "volume_mm3", "mean", "sd", "median", "q1", "q3")
REGION_TABLE_COLUMNS = ("field", "region", "measure", "voxels", "method", "unit", *_STATISTICS, "shell")
_FIELD_COLUMNS = ("field", "method", "shell")
_FORMAT, _VERSION = "odfviewer-table", 1


def check_table(state: State, name: str) -> None:
    """Raise an `InputError` if the scene has nothing to put in this one of `TABLES`."""
    if name == "pins" and not state.pins:
        raise InputError("No voxel is pinned.", "Select a voxel and press P.")
    if name == "profile":
        require_profile(state)
    is_over_region = name == "tuning" and state.display.tuning_scope == "region"
    if (name in ("regions", "region_voxels") or is_over_region) and not state.regions:
        raise InputError("There is no region.", "Draw one with the box or lasso tool, or load a mask.")
    if name in ("admat", "points", "metrics", "tuning") and not is_over_region:
        require_odf(state)


def require_odf(state: State) -> None:
    """Raise an `InputError` unless a voxel with an ODF is selected."""
    if state.analyse_selection() is None:
        cause = "No voxel is selected." if state.selection is None else "The selected voxel has no ODF."
        raise InputError(
            cause, Message(Wordings("Give --voxel I J K.", "Give voxel.", "Click a glyph.")), state.current.spec.input
        )


def export_table(state: State, name: str, path: str | os.PathLike[str], progress: Progress) -> None:
    """Write one of `TABLES` as CSV, for every field, with its settings in a sidecar."""
    check_table(state, name)
    if name == "region_table":
        export_regions(state, None, path, progress)
        return
    with _with_sidecar(state, name, Path(path)):
        if name not in ("admat", "points", "tuning", "profile"):
            for survey in thresholds(state):
                survey.get(progress)
        write_csv(path, *(_metrics(state) if name == "metrics" else _of_every_field(state, name, progress)))


def export_regions(
    state: State, measures: Iterable[str] | None, path: str | os.PathLike[str], progress: Progress
) -> list[tuple[Any, ...]]:
    """Write `region_table_rows` as CSV with its sidecar, and return them."""
    with _with_sidecar(state, "region_table", Path(path)):
        rows = region_table_rows(state, measures, progress)
        write_csv(path, REGION_TABLE_COLUMNS, rows)
    return rows


def region_table_rows(state: State, measures: Iterable[str] | None, progress: Progress) -> list[tuple[Any, ...]]:
    """Rows of REGION_TABLE_COLUMNS for `measures`, by default the three metrics, and always for the two shares.

    There are no rows of supported voxels for a share, or for a field that has no test against noise.
    """
    names = [name for name in (METRICS if measures is None else measures) if name not in SHARES]
    for name in names:
        if name not in SIMILARITIES:
            measure_named(name)
        if all(reasons := [why_missing(state, name, index) for index in range(len(state.fields))]):
            raise InputError(f"{reasons[0]}, so no input has {name}.", "Leave it out, or give what it needs.")
    table, rows = region_table(state, [*names, *SHARES]).get(progress), []
    arrays = [getattr(table, statistic) for statistic in _STATISTICS]
    for field, region, column, subset in product(*map(range, table.count.swapaxes(0, 1).shape)):
        name = table.measures[column]
        if not subset or (table.tested[field] and name not in SHARES):
            label, method, shell = _identity(state, field)
            unit = ALL_MEASURES[name].unit if name in ALL_MEASURES else ""
            numbers = (array[region, field, column, subset].item() for array in arrays)
            rows.append((label, table.regions[region], name, VOXELS[subset], method, unit, *numbers, shell))
    return rows


def _identity(state: State, index: int) -> tuple[str, str | None, float | None]:
    """The cells of _FIELD_COLUMNS. Stored ODFs have no method, and a method that fits every shell has no shell."""
    used = state.fields[index].dataset.used
    return state.labels[index], used.method, used.shell


@contextmanager
def _with_sidecar(state: State, name: str, path: Path) -> Iterator[None]:
    """An `output_group` of the table at `path` and its settings: NAME.json, or NAME.csv.json if that is taken."""
    if path.is_dir():
        raise InputError("This is a folder.", "Give the name of a file, such as regions.csv.", path)
    for sidecar in (path.with_suffix(".json"), path.with_name(f"{path.name}.json")):
        if sidecar != path and (not os.path.lexists(sidecar) or own_record(sidecar, _FORMAT).get("file") == path.name):
            break
    else:
        cause = "The table's sidecar would replace this file, which does not belong to it."
        raise InputError(cause, "Give the table another name, or move this file.", sidecar)
    with output_group([path, sidecar]):
        yield
        fields = [
            {"field": label, "settings": describe_measuring(state.fields[index].dataset, state.settings_of(index))}
            for index, label in enumerate(state.labels)
        ]
        head = {"format": _FORMAT, "version": _VERSION, "software": f"odfviewer {__version__}"}
        subject: dict[str, Any] = {"table": name, "file": path.name, "reference": state.labels[state.reference]}
        voxel = {"voxel": state.selection} if name in ("admat", "points", "metrics", "tuning") else {}
        if name == "profile":
            subject |= profile_record(state)
        write_json(sidecar, head | subject | voxel | {"fields": fields})


def _metrics(state: State) -> Table:
    """This table has a column for each field, so the method and the shell are its last rows."""
    header, rows = metrics_table(state)
    _, methods, shells = zip(*(_identity(state, index) for index in range(len(state.fields))), strict=True)
    return header, [*rows, ["method", "", *methods], ["shell", "s/mm²", *shells]]


def _of_every_field(state: State, name: str, progress: Progress) -> Table:
    """The fields' tables one below another, with _FIELD_COLUMNS last. A column that a field lacks is empty."""
    count = len(state.fields)
    tables = {
        index: table
        for index in range(count)
        if (
            table := _of_field(state.replace(active=index), name, part_of(progress, index / count, (index + 1) / count))
        )
    }
    if not tables:
        raise InputError("No voxel of the region has an ODF.", "Choose a region that lies within the mask.")
    active_first = sorted(tables, key=lambda index: index != state.active)
    columns = list(dict.fromkeys(column for index in active_first for column in tables[index][0]))

    def rows() -> Iterator[tuple[Any, ...]]:
        for index, (header, own) in tables.items():
            identity = _identity(state, index)
            for row in own:
                yield *map(dict(zip(header, row, strict=True)).get, columns), *identity

    return [*columns, *_FIELD_COLUMNS], rows()


def _of_field(state: State, name: str, progress: Progress) -> Table | None:
    """The active field's part of a table; None if it has no ODF there."""
    if name == "profile":
        return profile_table(state, progress)
    if name == "tuning":
        slow = tuning_curves(state)
        if slow is None or not (found := slow.get(progress)).along:
            return None
        label = state.labels[state.active]
        return COLUMNS, [row for curves in found.along.values() for row in table_rows(label, found.baseline, curves)]
    if table := {"admat": admat_table, "points": points_table}.get(name):
        return None if state.analyse_selection() is None else table(state)
    groups = {f"pin {number}": np.array([pin]) for number, pin in enumerate(state.pins, 1)} if name == "pins" else {}
    for number, region in enumerate(() if groups else state.regions, 1):
        groups[f"{region.name} ({number})" if region.name in groups else region.name] = region.voxels
    make = summary_table if name == "regions" else voxel_table
    return make(state.current.field, groups, state.settings_of(state.active), progress)
