"""Whether a scan says that it was denoised, after which the test against noise does not hold.

The voxels cannot say so: interpolation leaves the residuals of neighbours as alike as denoising does.
"""

from __future__ import annotations

import re

from odfviewer.io.files.errors import Doubt
from odfviewer.io.source import Source

_WORDS = {"den", "denoise", "denoised", "dwidenoise", "mppca", "nordic", "patch2self"}
_DENIALS = {"no", "non", "not", "before", "pre", "without", "sub"}  # or what follows is a subject's label


def denoising_doubts(name: str, source: Source) -> list[Doubt]:
    """A doubt if the scan in the file `name` shows signs of having been denoised."""
    words = re.findall(r"[a-z0-9]+", name.lower())
    if "dwidenoise" in source.made_by:
        sign = "By its header, the scan went through dwidenoise"
    elif any(word in _WORDS and last not in _DENIALS for last, word in zip(["", *words], words, strict=False)):
        sign = "By its name, the scan was denoised"
    else:
        return []
    return [Doubt(f"{sign}, so noise often passes the test of a crossing. Test on the scan as it was before.")]
