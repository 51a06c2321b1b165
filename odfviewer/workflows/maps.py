"""Writing whole-volume maps of the measures, with a sidecar that says how they were made."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.version import __version__
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.opening import describe
from odfviewer.io.files.atomic import make_folder, output_group, write_json
from odfviewer.io.files.errors import naming
from odfviewer.io.files.guard import check_no_scan
from odfviewer.io.images import write_image
from odfviewer.io.sidecar import own_record
from odfviewer.measures.analysis.batch import FLAGS, measure_field
from odfviewer.measures.analysis.classes import class_notes, with_threshold
from odfviewer.measures.analysis.table import MEASURES, Measure, chosen, needs_threshold
from odfviewer.measures.grid import sphere_doubts, sphere_size
from odfviewer.measures.settings import AnalysisSettings

SIDECAR_VERSION = 1


def write_maps(
    folder: str | os.PathLike[str],
    dataset: Dataset,
    names: Iterable[str] | None,
    settings: AnalysisSettings,
    progress: Progress = no_progress,
    for_statistics: bool = False,
) -> dict[str, np.ndarray]:
    """Write NAME.nii.gz for each of `names` (None: every measure that the input has), valid.nii.gz and maps.json.

    Returns each map's values at `dataset.field.masked_voxels()`, NaN where there is no ODF; with `for_statistics`, also
    the flags that `region_rows` needs, which are not written.
    """
    field = dataset.field
    with naming(dataset.input):
        names = chosen(field, names)
    with output_folder(folder, "maps", map_names(names)) as sidecar:
        flags = list(FLAGS) if for_statistics else ["valid"]
        applied, maps = _measure_mask(field, names, flags, settings, part_of(progress, 0, 0.85))
        write_volumes(Path(folder), field, field.masked_voxels(), {name: maps[name] for name in (*names, "valid")})
        sidecar["settings"] = describe_measuring(dataset, applied)
        sidecar["settings"]["notes"] += class_notes(field, settings, names)
        sidecar["settings"]["doubts"] += plugin_doubts(maps)
        sidecar["measures"] = {name: describe_measure(MEASURES[name]) for name in names}
    progress(1.0)
    return maps


def compute_maps(
    field: OdfField, names: Iterable[str] | None, settings: AnalysisSettings, progress: Progress = no_progress
) -> dict[str, np.ndarray]:
    """The maps (X, Y, Z) float32 of `names` (None: all that the field has), with the values that `write_maps` saves."""
    names = chosen(field, [names] if isinstance(names, str) else names)
    _, maps = _measure_mask(field, names, [], settings, progress)
    voxels = field.masked_voxels()
    return {name: _as_volume(field, voxels, name, maps[name]) for name in names}


def _measure_mask(
    field: OdfField, names: list[str], flags: list[str], settings: AnalysisSettings, progress: Progress
) -> tuple[AnalysisSettings, dict[str, np.ndarray]]:
    """The settings as applied, and the measures and flags (M,) at `field.masked_voxels()`."""
    start = 0.0
    if needs_threshold(names):
        start = 0.1
        settings = with_threshold(field, settings, part_of(progress, 0, start))
    return settings, measure_field(
        field, field.masked_voxels(), [*names, *flags], settings, part_of(progress, start, 1)
    )


def plugin_doubts(maps: Mapping[str, np.ndarray]) -> list[str]:
    """A sentence for each plug-in's measure among `maps`, values (M,), that failed in a voxel with an ODF."""
    valid = maps["valid"]
    return [
        f"The plug-in measure {name} failed in {count} of {valid.sum()} voxels."
        for name, values in maps.items()
        if name in MEASURES and MEASURES[name].is_plugin and (count := np.isnan(values[valid]).sum())
    ]


def map_names(names: Iterable[str]) -> list[str]:
    """The file names of the maps of `names`, with the one that says where they are valid."""
    return [f"{name}.nii.gz" for name in (*names, "valid")]


@contextmanager
def output_folder(folder: str | os.PathLike[str], kind: str, files: Iterable[str]) -> Iterator[dict[str, Any]]:
    """Make `folder` an `output_group` of the named `files`, and yield the content of its sidecar KIND.json."""
    sidecar = {"format": f"odfviewer-{kind}", "version": SIDECAR_VERSION, "software": f"odfviewer {__version__}"}
    with output_group(*_outputs(folder, kind, files)):
        yield sidecar
        write_json(Path(folder) / f"{kind}.json", sidecar)


def _outputs(
    folder: str | os.PathLike[str], kind: str, files: Iterable[str]
) -> tuple[list[Path], Callable[[Path], bool]]:
    """The paths to write, and the test of whether one that is there is of an earlier run."""
    folder = make_folder(folder)

    def is_ours(path: Path) -> bool:
        if path.name == "cohort.csv":  # its sidecar is gone after a rerun that was stopped
            with suppress(OSError), path.open("rb") as file:
                return file.read(64).startswith(b"scan,subject,session,region,")
        check_no_scan(path)
        # A sidecar lists only the last run's measures, so it vouches for the folder. Both kinds have valid.nii.gz.
        kinds = {kind, "maps", "comparison"} if path.name == "valid.nii.gz" else {kind}
        places = {folder, path.resolve().parent}
        return any(own_record(place / f"{each}.json", f"odfviewer-{each}") for each in kinds for place in places)

    return [folder / name for name in (*files, f"{kind}.json")], is_ours


def write_volumes(folder: Path, field: OdfField, voxels: np.ndarray, maps: Mapping[str, np.ndarray]) -> None:
    """Write each of `maps`, values (M,) at `voxels` (M, 3), on the field's grid; see `_as_volume`."""
    for name, values in maps.items():
        write_image(folder / f"{name}.nii.gz", _as_volume(field, voxels, name, values), field.affine)


def _as_volume(field: OdfField, voxels: np.ndarray, name: str, values: np.ndarray) -> np.ndarray:
    """The map (X, Y, Z) of `values` (M,). It is 0 off the mask and where there is no ODF, as valid.nii.gz tells.

    A plug-in's measure, or one that needs no ODF, keeps its NaN, since nothing else would say that it is missing.
    Class 0 is "no data".
    """
    measure = MEASURES.get(name)
    keeps_nan = measure is not None and (measure.is_plugin or not (measure.needs_odf or measure.categories))
    volume = np.zeros(field.shape, values.dtype, order="F")
    volume[tuple(voxels.T)] = values if keeps_nan else np.nan_to_num(values)
    return volume


def describe_measuring(dataset: Dataset, settings: AnalysisSettings) -> dict[str, Any]:
    """How the dataset was read and measured, with the doubts of both, ready for JSON."""
    reading = describe(dataset)
    doubts = [*reading["doubts"], *sphere_doubts(dataset.field.basis, settings)]
    return reading | {"doubts": doubts} | describe_analysis(dataset.field, settings)


def describe_analysis(field: OdfField, settings: AnalysisSettings) -> dict[str, Any]:
    """The settings as they were applied, ready for JSON. Sphere and sampling are None unless the ODFs are SH."""
    if isinstance(field.basis, ShBasis):
        return settings.to_dict() | {"sphere": str(sphere_size(settings))}
    return settings.to_dict() | {"sphere": None, "sampling": None}


def describe_measure(measure: Measure) -> dict[str, Any]:
    return {"description": measure.help, "unit": measure.unit} | (
        {"categories": measure.categories} if measure.categories else {}
    )
