"""`odfviewer.simulate` and `odfviewer.evaluate`."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.api.array_sources import real_array
from odfviewer.api.keywords import Keyword, keywords_of, split_keywords, with_keywords
from odfviewer.api.qt import application
from odfviewer.api.temporary_files import table_file
from odfviewer.api.wording import warn_of_remarks
from odfviewer.core.errors import InputError, errors_in_python_words
from odfviewer.core.gradients import GradientTable
from odfviewer.core.parallel import no_progress
from odfviewer.core.space.frames import to_world
from odfviewer.datasets.remarks import Remarks
from odfviewer.io.files.guard import protecting
from odfviewer.io.formats.table import read_source
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.simulate.signals import SimulationSettings
from odfviewer.workflows.evaluation import run
from odfviewer.workflows.evaluation.files import check_folder, write_evaluation
from odfviewer.workflows.evaluation.recipe import Recipe
from odfviewer.workflows.simulation import (
    VOLUMES,
    CylinderSettings,
    check_scheme_settings,
    read_scheme,
    write_simulation,
)

FileName = str | os.PathLike[str]

_SCHEME = {
    "grad": Keyword("FileName | Any", "The scheme to simulate: a file, rows of x y z b, or DIPY's GradientTable."),
    "bval": Keyword("FileName | ArrayLike", "In place of grad: the b-values, as a file or an array."),
    "bvec": Keyword("FileName | ArrayLike", "In place of grad: the directions, as a file or an array."),
}
_PEAKS = ("peak_threshold", "peak_separation", "peak_amplitude")
_EVALUATE = (
    _SCHEME,
    keywords_of(SimulationSettings, *(name for name in SimulationSettings.table() if name not in ("angle", "snr"))),
    keywords_of(ReconstructionSettings, "shell", "lmax", "regularization", "subset", "recovery", "constraint"),
    keywords_of(AnalysisSettings, "na", "nc", "normalize", "sphere", "sampling", *_PEAKS),
)


@with_keywords(_SCHEME, SimulationSettings, CylinderSettings)
def simulate(phantom: str = "crossing", *, output: FileName | None = None, **options: Any) -> dict[str, np.ndarray]:
    """Make a phantom with its ground truth: the arrays that `odfviewer simulate` writes.

    Parameters
    ----------
    phantom : str
        One of the command's phantoms, such as "crossing", "paper" or "cylinders".
    output : str or path, optional
        Also write the command's files to this folder.
    **options
        The command's options, with `_` for `-`.

    Returns
    -------
    dict
        "affine", "mask", "truth_peaks" (X, Y, Z, 3, 3), which are world vectors as long as their fibres' fractions, and
        "truth_fod" in MRtrix3's basis. A scan also has "dwi", "grad" as rows of x y z b in the world frame, "response"
        and, with a given scheme, "response_csf". Cylinders have "volume", and their truth is one voxel for all of it.

    Raises
    ------
    InputError
        If the phantom or an option cannot be used.
    """
    with errors_in_python_words(), protecting(), tempfile.TemporaryDirectory(prefix="odfviewer-") as temporary:
        scheme, scan, cylinders = split_keywords(options, _SCHEME, SimulationSettings.table(), CylinderSettings.table())
        folder, gradients = Path(output or temporary), _gradients(scheme)
        write_simulation(folder, phantom, scan | cylinders, gradients)
        main = "volume" if phantom in VOLUMES else "dwi"
        images = {
            name: read_source(folder / f"{name}.nii.gz", InputSettings(), no_progress)
            for name in (main, "mask", "truth_peaks", "truth_fod")
        }
        arrays = {name: np.array(image.values) for name, image in images.items()} | {"affine": images[main].affine}
        arrays["mask"] = arrays["mask"][..., 0]
        arrays["truth_peaks"] = arrays["truth_peaks"].reshape(*images["truth_peaks"].shape, -1, 3)
        if main == "volume":
            return arrays | {"volume": arrays["volume"][..., 0]}
        directions = np.loadtxt(folder / "dwi.bvec").T @ to_world(arrays["affine"], "fsl").T
        for name in ("response",) if gradients is None else ("response", "response_csf"):
            arrays[name] = np.loadtxt(folder / f"{name}.txt", ndmin=2)
        grad = np.column_stack([directions, np.loadtxt(folder / "dwi.bval")])
        return arrays | {"mask": arrays["mask"] > 0, "grad": grad}


@with_keywords(*_EVALUATE)
def evaluate(
    methods: str | Sequence[str] | None = None,
    *,
    angles: ArrayLike | None = None,
    snrs: ArrayLike | None = None,
    trials: int = Recipe.trials,
    metrics: str | Sequence[str] | None = None,
    output: FileName | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """Score methods against the true fibres of simulated crossings: the rows that `odfviewer evaluate` writes.

    Parameters
    ----------
    methods : str or list of str, optional
        Reconstruction methods, registered ones included. Like the next lists, it has the command's default.
    angles, snrs : float or list of float, optional
        The crossing angles in degrees, and the SNRs in `snr_unit`. An infinite SNR is no noise.
    trials : int
        The number of voxels at each angle and SNR.
    metrics : str or list of str, optional
        The measures besides "success", "missed", "spurious" and "fiber_error".
    output : str or path, optional
        A folder in which to write the table, its sidecar and the figure.
    **options
        The command's other options, with `_` for `-`.

    Returns
    -------
    list of dict
        "method", "angle", "snr", "measure", and the "mean" with its 95% interval from "low" to "high".

    Raises
    ------
    InputError
        If an option cannot be used, or no method works.

    Warns
    -----
    InputNote, InputWarning
        For what each method chose or doubts, and for each method or measure that failed and so has no rows.
    """
    with errors_in_python_words(), protecting():
        scheme, simulation, reconstruction, analysis = split_keywords(options, *_EVALUATE)
        check_scheme_settings(simulation, gradients := _gradients(scheme))
        recipe = Recipe(
            _names(methods, Recipe.methods),
            Recipe.angles if angles is None else tuple(real_array(angles, "angles").ravel().tolist()),
            Recipe.snrs if snrs is None else tuple(real_array(snrs, "snrs").ravel().tolist()),
            trials,
            _names(metrics, Recipe.measures),
            gradients,
            SimulationSettings.from_dict(simulation),
            ReconstructionSettings.from_dict(reconstruction),
            AnalysisSettings.from_dict(analysis),
        )
        recipe.check()
        if output is not None:
            application(needs_display=False)
            check_folder(output)
        found = run.evaluate(recipe)
        if output is not None:
            from odfviewer.render.figure.evaluation import write_evaluation_figure

            write_evaluation(output, found, write_evaluation_figure)
    warn_of_remarks("evaluate", Remarks(found.notes, (*found.doubts, *found.failures)), stacklevel=2)
    return [row._asdict() for row in found.rows]


def _names(given: str | Sequence[str] | None, usual: tuple[str, ...]) -> tuple[str, ...]:
    return usual if given is None else tuple(given.replace(",", " ").split() if isinstance(given, str) else given)


def _gradients(scheme: dict[str, Any]) -> GradientTable | None:
    """The table of the keywords grad, bval and bvec. Arrays go through the same checks and repairs as files."""
    files = {}
    for name, given in scheme.items():
        if hasattr(given, "bvecs"):
            if name != "grad":
                raise InputError(f"{name} is a whole gradient table.", "Give it as grad.")
            given = np.column_stack([given.bvecs, given.bvals])
        if isinstance(given, str | os.PathLike):
            files[name] = os.fspath(given)
        elif given is not None:
            if (rows := real_array(given, name)).ndim not in (1, 2):
                raise InputError(f"{name} has shape {rows.shape}.", "Give a row for each volume.")
            files[name] = table_file(f"{name}.txt", rows)
    gradients, notes = read_scheme(**files)
    warn_of_remarks("The scheme", Remarks.of(notes), stacklevel=3)
    return gradients
