"""`odfviewer.compare`."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.api.array_sources import real_array
from odfviewer.api.commands.lobes import field_of
from odfviewer.api.field import OdfField
from odfviewer.api.keywords import keywords_of, split_keywords, with_keywords
from odfviewer.api.wording import warn_of_remarks
from odfviewer.core.errors import InputError, errors_in_python_words
from odfviewer.core.matching import checked_transform
from odfviewer.core.parallel import no_progress
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.remarks import Remarks
from odfviewer.io.files.guard import protecting
from odfviewer.io.formats.table import read_source
from odfviewer.io.images import write_image
from odfviewer.io.layers.sticks import Sticks, read_sticks
from odfviewer.io.settings import InputSettings
from odfviewer.io.transform import read_transform
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.comparison import SUMMARY_COLUMNS, reference_notes, write_comparison
from odfviewer.workflows.evaluation.true_peaks import open_reference, write_scores

FileName = str | os.PathLike[str]

_METRICS = ("length_ratio", "separability", "uncertainty")
_PEAKS = ("peak_threshold", "peak_separation", "peak_amplitude")
_ANALYSIS = keywords_of(AnalysisSettings, "na", "nc", "normalize", "sphere", "sampling", *_PEAKS)


@with_keywords(_ANALYSIS)
def compare(
    a: FileName | OdfField | np.ndarray,
    b: FileName | OdfField,
    *,
    metrics: str | Sequence[str] | None = None,
    transform: FileName | ArrayLike | None = None,
    output: FileName | None = None,
    **analysis: Any,
) -> dict[str, Any]:
    """How the field `b` differs from the reference `a`: the table and the maps that `odfviewer compare` writes.

    Parameters
    ----------
    a : str, path, OdfField or ndarray (X, Y, Z, K, 3)
        A field, or true peaks to score `b` against. An array holds world vectors on `b`'s grid, and zeros for none.
    b : str, path or OdfField
        To open a file with options, give the field that `load` returns.
    metrics : str or list of str, optional
        The measures whose difference B - A is mapped; by default the three crossing metrics. Peaks have none.
    transform : str, path or array (4, 4), optional
        From `b`'s world coordinates to `a`'s, in RAS+ mm.
    output : str or path, optional
        Also write the command's files to this folder.
    **analysis
        The command's analysis options, with `_` for `-`.

    Returns
    -------
    dict
        "summary" lists the rows of summary.csv, with NaN for a missing value. "maps" has an array on `a`'s grid for the
        "measure" of each row, and "valid", which is true where the two were compared.

    Raises
    ------
    InputError
        If an input or an option cannot be used.

    Warns
    -----
    InputNote, InputWarning
        For a file, as `load` does, and for what the reference cannot show.
    """
    files = [file for side in (a, b) if isinstance(side, OdfField) for file in side._files()]
    with errors_in_python_words(), protecting(files), tempfile.TemporaryDirectory(prefix="odfviewer-") as temporary:
        field, folder = field_of(b), Path(output or temporary)
        settings = field._settings(*split_keywords(analysis, _ANALYSIS))
        matrix: np.ndarray | None
        reference: Dataset | Sticks
        if isinstance(transform, str | os.PathLike):
            matrix = read_transform(transform)
        else:
            matrix = None if transform is None else checked_transform(real_array(transform, "transform"))
        if isinstance(a, OdfField):
            name, reference = a._dataset.input, a._dataset
        elif isinstance(a, str | os.PathLike):
            name, reference = os.fspath(a), open_reference(os.fspath(a), lambda: field_of(a)._dataset)
        else:
            name, reference = "<array>", _sticks(a, field, Path(temporary))
        if isinstance(reference, Sticks):
            if metrics is not None:
                raise InputError("Peaks have no measures.", "Leave out metrics.")
            rows, notes = write_scores(folder, reference, name, field._dataset, settings, matrix)
        else:
            names = metrics.replace(",", " ").split() if isinstance(metrics, str) else metrics
            rows = write_comparison(folder, reference, field._dataset, names or _METRICS, settings, matrix)
            notes = reference_notes(reference)
        maps = {each: _read_map(folder, each) for each in (*(row["measure"] for row in rows), "valid")}
    warn_of_remarks(name, Remarks.of(notes), stacklevel=2)
    summary = [{key: row.get(key, np.nan) for key in SUMMARY_COLUMNS} for row in rows]
    return {"summary": summary, "maps": maps | {"valid": maps["valid"] > 0}}


def _sticks(given: Any, field: OdfField, folder: Path) -> Sticks:
    """The peaks of an array on the grid of `field`, read as their file would be."""
    peaks = real_array(given, "a")
    if peaks.ndim != 5 or peaks.shape[:3] != field.shape or peaks.shape[4] != 3:
        fix = f"Give a field, or peaks of shape ({', '.join(map(str, field.shape))}, K, 3)."
        raise InputError(f"The reference has shape {peaks.shape}.", fix)
    if not np.nan_to_num(peaks).any():
        raise InputError("The reference has no peak.", "Give vectors that are not all zero.")
    write_image(path := folder / "peaks.nii.gz", peaks.reshape(*field.shape, -1).astype(np.float32), field.affine)
    return read_sticks(path)


def _read_map(folder: Path, name: str) -> np.ndarray:
    return np.array(read_source(folder / f"{name}.nii.gz", InputSettings(), no_progress).volume(0))
