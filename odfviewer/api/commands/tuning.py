"""`odfviewer.tune`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from odfviewer.api.commands.lobes import field_of, numbers_of
from odfviewer.api.field import OdfField
from odfviewer.api.keywords import with_keywords
from odfviewer.api.wording import warn_of_remarks
from odfviewer.core.errors import InputError, errors_in_python_words
from odfviewer.datasets.remarks import Remarks
from odfviewer.io.files.errors import Doubt, naming
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.tuning import checked_baseline, region_voxels, tuning_report


@with_keywords(AnalysisSettings)
def tune(
    input: str | os.PathLike[str] | OdfField | Sequence[str | os.PathLike[str] | OdfField],
    *,
    region: str | os.PathLike[str] | np.ndarray | None = None,
    **analysis: Any,
) -> dict[str, Any]:
    """Suggest Na and Nc: the dictionary that `odfviewer tune --json` prints.

    Parameters
    ----------
    input : str, path or OdfField, or a list of them
        Several get one pair. To open a file with options, give the field that `load` returns.
    region : str, path or ndarray (X, Y, Z), optional
        A mask of the voxels to tune on, as a file or as an array of the field's shape. By default, the whole scan.
    **analysis
        The command line's analysis options, with `_` for `-`.

    Returns
    -------
    dict
        "na" and "nc" are the coarsest pair whose binning error is below the noise, "sphere" the points that it needs,
        and "reason" a sentence. The first three are None if nothing can be suggested, as for stored ODFs. "table"
        has the rows of tuning.csv.

    Raises
    ------
    InputError
        If an input, the region or an option cannot be used.
    """
    inputs: list[Any] = list(input) if isinstance(input, list | tuple) else [input]
    names, baselines = [], []
    with errors_in_python_words():
        if not inputs:
            raise InputError("The list of inputs is empty.", "Give a file name or a field.")
        for number, one in enumerate(inputs, 1):
            field, voxels = field_of(one), None
            name, settings = field._dataset.input, field._settings(analysis)
            if isinstance(region, str | os.PathLike):
                notes: list[str] = []
                with naming(region):
                    voxels = region_voxels(os.fspath(region), field, notes)
                doubts = tuple(note for note in notes if isinstance(note, Doubt))
                warn_of_remarks(name, Remarks(tuple(n for n in notes if n not in doubts), doubts), stacklevel=2)
            elif region is not None:
                voxels = np.argwhere(numbers_of(region, "region", field.shape) > 0)
            with naming(name):
                baselines.append(checked_baseline(field, voxels, settings))
            names.append(f"{number}: {name}" if len(inputs) > 1 else name)
        return tuning_report(names, baselines)
