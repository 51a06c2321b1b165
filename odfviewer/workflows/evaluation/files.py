"""Saving an evaluation, and the trials behind one of its points."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.version import __version__
from odfviewer.io.files.atomic import check_outputs, make_folder, output_group, write_csv, write_json
from odfviewer.io.sidecar import own_record
from odfviewer.reconstruct.table import METHODS
from odfviewer.reconstruct.tissues import RESPONSE_SETTINGS
from odfviewer.simulate.signals import true_responses
from odfviewer.workflows.evaluation.recipe import NO_NOISE, Recipe
from odfviewer.workflows.evaluation.result import RESOLVING_SHARE, Evaluation, Row
from odfviewer.workflows.simulation import RESPONSE_FILES, SCHEME_SETTINGS, write_scan

FORMAT_VERSION = 1
FIGURE = "evaluation.png"
_FORMAT, _SIDECAR = "odfviewer-evaluation", "evaluation.json"


def check_folder(folder: str | os.PathLike[str]) -> None:
    """Before the work, refuse a folder in which the results would replace files that are not an evaluation's."""
    check_outputs(*_outputs(folder, ["results.csv", FIGURE]))


def write_evaluation(
    folder: str | os.PathLike[str],
    evaluation: Evaluation,
    write_figure: Callable[[Evaluation, Path], None] | None = None,
) -> None:
    """Write results.csv and evaluation.json, all or nothing.

    With `write_figure`, which is `render.figure.evaluation.write_evaluation_figure`, evaluation.png is among them.
    """
    with output_group(*_outputs(folder, ["results.csv", *([FIGURE] if write_figure else [])])):
        write_csv(Path(folder) / "results.csv", Row._fields, evaluation.rows)
        if write_figure:
            write_figure(evaluation, Path(folder) / FIGURE)
        write_json(Path(folder) / _SIDECAR, describe_evaluation(evaluation))


def _outputs(folder: str | os.PathLike[str], names: list[str]) -> tuple[list[Path], Callable[[Path], bool]]:
    """The paths to write, and the test of whether one that is there is of an earlier run."""
    sidecar = make_folder(folder) / _SIDECAR
    return [*map(sidecar.with_name, names), sidecar], lambda _: bool(own_record(sidecar, _FORMAT))


def describe_evaluation(evaluation: Evaluation) -> dict[str, Any]:
    """All that is needed to run it again, and what it found, ready for JSON. An SNR of None is no noise."""
    recipe, table = evaluation.recipe, evaluation.recipe.table
    return {
        "format": _FORMAT,
        "version": FORMAT_VERSION,
        "software": f"odfviewer {__version__}",
        "methods": {method: dict(used) for method, used in evaluation.used.items()},
        "angles": list(recipe.angles),
        "snrs": [None if snr == NO_NOISE else snr for snr in recipe.snrs],
        "trials": int(recipe.trials),
        "simulation": _simulation(recipe, "angle", "snr"),
        "gradients": np.column_stack([table.directions, table.bvals]).tolist(),
        "analysis": recipe.analysis.to_dict(),
        "measures": {name: {"description": each.help, "unit": each.unit} for name, each in evaluation.measures.items()},
        "resolving_share": RESOLVING_SHARE,
        "smallest_angles": {
            method: [min(evaluation.resolved_angles(method, snr), default=None) for snr in recipe.snrs]
            for method in evaluation.labels
        },
        **{name: list(map(str, getattr(evaluation, name))) for name in ("notes", "doubts", "failures")},
    }


def write_trials(folder: str | os.PathLike[str], recipe: Recipe, angle: float, snr: float) -> Path:
    """Write the trials of one point as `simulate` writes a scan, truth_peaks.nii.gz included. Returns the DWI.

    Open it with `trial_options`.
    """
    scan = recipe.trials_at(angle, snr)
    settings = _simulation(recipe) | {"angle": float(angle), "snr": None if snr == NO_NOISE else float(snr)}
    responses = true_responses(recipe.simulation, scan.gradients)
    write_scan(Path(folder), scan, responses, phantom="trials", settings=settings)
    return Path(folder) / "dwi.nii.gz"


def trial_options(folder: str | os.PathLike[str], recipe: Recipe, method: str) -> dict[str, Any]:
    """The `InputSettings` with which the scan of `write_trials` gives the ODFs that `method` was scored on."""
    files = {RESPONSE_SETTINGS[tissue]: name for tissue, name in RESPONSE_FILES.items()}
    files = {key: name for key, name in files.items() if key in METHODS[method].settings} | {"mask": "mask.nii.gz"}
    paths = {key: str(Path(folder) / name) for key, name in files.items()}
    return recipe.reconstruction.changed() | {"method": method} | paths


def _simulation(recipe: Recipe, *without: str) -> dict[str, Any]:
    """The simulation's settings that apply."""
    unused = (*without, *(() if recipe.gradients is None else SCHEME_SETTINGS))
    return {name: value for name, value in recipe.simulation.to_dict().items() if name not in unused}
