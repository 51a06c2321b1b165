"""`odfviewer.quality`."""

from __future__ import annotations

import os
from typing import Any

from odfviewer.api.field import OdfField
from odfviewer.api.keywords import with_keywords
from odfviewer.api.loading import open_path
from odfviewer.api.wording import warn_of_remarks
from odfviewer.core.errors import InputError, errors_in_python_words
from odfviewer.datasets.remarks import remarks_of
from odfviewer.io.settings import InputSettings
from odfviewer.workflows.quality import quality_report


@with_keywords(InputSettings)
def quality(input: str | os.PathLike[str] | OdfField, **options: Any) -> dict[str, Any]:
    """Check a diffusion scan: the dictionary that `odfviewer quality --json` prints.

    Parameters
    ----------
    input : str, path or OdfField
        A DWI, or a field that was made from one or has one attached.
    **options
        For a file, the options of `load`.

    Returns
    -------
    dict
        Plain numbers, lists and text. Its "bad_volumes" can be given to `load` as `exclude_volumes`.

    Raises
    ------
    InputError
        If the input or an option cannot be used, or there is no DWI.

    Warns
    -----
    InputNote, InputWarning
        For a file, as `load` does.
    """
    with errors_in_python_words():
        if isinstance(input, OdfField):
            if options:
                raise InputError("A field is checked as it was opened.", "Give the options to load or from_array.")
            return quality_report(input._dataset)
        if not isinstance(input, str | os.PathLike):
            cause = f"quality takes a file name or a field, not {type(input).__name__}."
            raise InputError(cause, "Use from_array for data in memory.")
        dataset = open_path(os.fspath(input), options)._dataset
        report = quality_report(dataset)
        warn_of_remarks(dataset.input, remarks_of(dataset), stacklevel=2)
    return report
