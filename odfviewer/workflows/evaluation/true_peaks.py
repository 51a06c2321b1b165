"""Scoring a field against a file of true peaks, as maps and a summary."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.matching import match_field
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.datasets.contents.identify import identify
from odfviewer.datasets.dataset import Dataset
from odfviewer.io.files.errors import naming
from odfviewer.io.formats.table import read_source
from odfviewer.io.layers.sticks import Sticks, read_sticks
from odfviewer.io.settings import InputSettings
from odfviewer.io.sidecar import stem_of
from odfviewer.measures.analysis.batch import Batch, map_field
from odfviewer.measures.lobes.scoring import SCORES, score_peaks
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.comparison import summary_row, write_summary
from odfviewer.workflows.maps import describe_measuring, map_names, output_folder, write_volumes


def _is_named_peaks(path: str | os.PathLike[str]) -> bool:
    return stem_of(Path(path)).lower().endswith("peaks")


def _holds_peaks(path: str | os.PathLike[str]) -> bool:
    """Whether a file can be the true peaks of a comparison.

    A phantom's fibres are too regular for their values to tell, so the name and the number of volumes count too.
    """
    with suppress(InputError):
        if (kind := identify(path)) == "sticks":
            return True
        if kind == "series" or _is_named_peaks(path):
            count = read_source(Path(path), InputSettings(), no_progress).volume_count
            return count in (3, 6, 9) or (count % 3 == 0 and kind == "series" and _is_named_peaks(path))
    return False


def open_reference(path: str, open_field: Callable[[], Dataset]) -> Dataset | Sticks:
    """The reference of a comparison: the field that `open_field` gives for `path`, or else the true peaks in it."""
    if _is_named_peaks(path) and _holds_peaks(path):  # first, since options that are meant for B may open it as ODFs
        return read_sticks(path)
    try:
        return open_field()
    except InputError:
        if not _holds_peaks(path):
            raise
    sticks = read_sticks(path)
    return replace(sticks, notes=("It is read as true peaks.", *sticks.notes))


def write_scores(
    folder: str | os.PathLike[str],
    truth: Sticks,
    name: str,
    b: Dataset,
    settings: AnalysisSettings,
    transform: np.ndarray | None = None,
    progress: Progress = no_progress,
) -> tuple[list[dict[str, Any]], list[str]]:
    """On the grid of `truth`, whose file is `name`, write a map of each of `SCORES`, valid.nii.gz, summary.csv and
    comparison.json. `transform` takes `b`'s world to the truth's.

    Returns the summary's rows, and notes on the truth. A voxel counts if it has a true fibre and is in `b`'s mask.
    """
    mask = np.zeros(truth.shape, bool)
    mask[tuple(truth.voxels.T)] = True
    grid = OdfField(truth.affine, mask, ShBasis(0), lambda voxels: np.ones((len(voxels), 1), np.float32))
    with naming(b.input):
        matched = match_field(b.field, grid, transform)
    voxels, fibers = _by_voxel(truth)
    inside = matched.mask[tuple(voxels.T)]
    voxels, fibers, notes = voxels[inside], fibers[inside], list(truth.notes)
    if not inside.all():
        notes.append(f"Of the {len(inside)} voxels with true fibres, only the {len(voxels)} in B's mask are scored.")

    def work(batch: Batch, chunk: slice) -> tuple[np.ndarray, ...]:
        return tuple(score_peaks(fibers[chunk], batch.peaks()).values())

    with output_folder(folder, "comparison", [*map_names(SCORES), "summary.csv"]) as sidecar:
        maps = dict(zip(SCORES, map_field(work, matched, voxels, settings, part_of(progress, 0, 0.9)), strict=True))
        write_volumes(Path(folder), grid, voxels, maps | {"valid": np.ones(len(voxels), bool)})
        rows = [summary_row(score, SCORES[score].unit, values) for score, values in maps.items()]
        write_summary(folder, rows)
        sidecar["a"] = {"input": Path(name).name, "content": "peaks", "notes": list(map(str, notes))}
        sidecar["b"] = describe_measuring(b, settings)
        sidecar["transform"] = None if transform is None else np.asarray(transform).tolist()
        sidecar["measures"] = {score: {"description": each.help, "unit": each.unit} for score, each in SCORES.items()}
        sidecar["differences"] = {}
    progress(1.0)
    return rows, notes


def _by_voxel(sticks: Sticks) -> tuple[np.ndarray, np.ndarray]:
    """The voxels (M, 3) that have sticks, and their world vectors (M, F, 3), with zeros for none."""
    places = np.ravel_multi_index(tuple(sticks.voxels.T), sticks.shape, order="F")
    order = np.argsort(places, kind="stable")
    _, firsts, owners, counts = np.unique(places[order], return_index=True, return_inverse=True, return_counts=True)
    vectors = np.zeros((len(firsts), counts.max(), 3), np.float32)
    vectors[owners, np.arange(len(order)) - firsts[owners]] = sticks.vectors[order]
    return sticks.voxels[order[firsts]].astype(np.intp), vectors
