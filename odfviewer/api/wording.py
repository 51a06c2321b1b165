"""Notes and doubts as Python's callers get them: with keyword arguments in place of flags."""

from __future__ import annotations

import warnings

from odfviewer.core.errors import InputNote, InputWarning
from odfviewer.core.messages import in_python_words
from odfviewer.datasets.remarks import Remarks


def warn_of_remarks(name: str, remarks: Remarks, stacklevel: int) -> None:
    """Issue the notes of the input `name` as `InputNote` and its doubts as `InputWarning`.

    `stacklevel` counts from the caller.
    """
    for sentences, category in zip(remarks, (InputNote, InputWarning), strict=True):
        for sentence in sentences:
            warnings.warn(f"{name}: {in_python_words(sentence)}", category, stacklevel=stacklevel + 1)
