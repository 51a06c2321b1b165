"""MRtrix3's response files."""

from __future__ import annotations

import re

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.files.errors import Doubt, naming
from odfviewer.io.files.text import parse_numbers, read_text
from odfviewer.reconstruct.given_response import GivenResponse

_SHELLS_LINE = re.compile(r"(?:^|[\r\n])[ \t\"]*#\s*shells\s*[:=]([^\r\n#]*)", re.I)


def read_response(path: str, notes: list[str]) -> GivenResponse:
    """The rows (shells, L/2 + 1) of an MRtrix3 response file, and their b-values if it has a `# Shells:` line.

    A line that does not fit the rows, as when some were deleted, is set aside with a doubt in `notes`.
    """
    with naming(path):
        text = read_text(path)
        rows = parse_numbers(text)
    if not np.all(np.abs(rows) < 1e30) or np.any(rows[:, 0] <= 0):
        fix = "Give a file as dwi2response writes it: a row a shell, each starting with a positive number."
        raise InputError("It is not a response function.", fix, path)
    if (line := _SHELLS_LINE.search(text)) is None:
        return GivenResponse(rows, None, path)
    words = re.findall(r"[^\s,;\"\[\]]+", line[1])
    if len(words) == len(rows) and all(re.fullmatch(r"\d{1,7}(\.\d*)?(e\+?0?\d)?", word, re.A) for word in words):
        shells = np.array(words, float)
        if 0.1 <= shells.max() <= 20 and (len(shells) > 1 or rows.shape[1] > 1):  # one round row may be a b0's
            notes.append("A response's b-values were read as ms/µm².")
            shells *= 1000
        return GivenResponse(rows, tuple(shells.tolist()), path)
    notes.append(
        Doubt(
            "A response's '# Shells:' line does not give one b-value for each row, so the rows are matched to the "
            "scan's shells by their order. Correct the line, or remove it."
        )
    )
    return GivenResponse(rows, None, path)
