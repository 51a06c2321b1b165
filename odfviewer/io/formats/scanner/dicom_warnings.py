"""What dcm2niix says against its own gradients and axes, in our words, since its text may name a patient."""

from __future__ import annotations

import re

from odfviewer.io.files.errors import Doubt

_CHECK = "Check the directions against known anatomy."
_SIDES = "Check left and right, and the labels of the axes, against known anatomy."
# It asks to "validate" the vectors of nearly every scan, so that alone is not passed on.
_MEANINGS: dict[str, str] = {
    r"Unable to determine DTI gradients": Doubt(
        f"The files name no phase-encoding axis, so the gradients could not be turned to the image's axes. {_CHECK}"
    ),
    r"ROW phase-encoding untested": Doubt(
        f"dcm2niix's conversion of gradients is untested for phase encoding along the rows. {_CHECK}"
    ),
    r"Limited validation for non-HFS|Check bvecs: expected Patient Position": Doubt(
        f"The files do not say head first and supine, the position for which gradients are best tested. {_CHECK}"
    ),
    r"Limited validation for non-Axial|Impossible GE slice orientation": Doubt(
        f"dcm2niix's conversion of this scanner's gradients is little tested for slices that are not axial. {_CHECK}"
    ),
    r"DTI support experimental": Doubt(f"dcm2niix's conversion of this scanner's gradients is experimental. {_CHECK}"),
    r"Bizarre b-vectors|reports negative b-value|Underspecified BMatrix|vectors may have been removed": Doubt(
        f"Some gradients in the files are incomplete or impossible. {_CHECK}"
    ),
    r"Assuming volumes without gradients": Doubt("Some volumes have no gradient, and were taken as b0s."),
    r"is QUADRUPED": Doubt("The axes are those of a quadruped, so the labels A, P, S and I do not hold."),
    r"Unable to determine slice direction": Doubt(f"The slices may be in reverse order. {_SIDES}"),
    r"Bogus spatial matrix|Unable to determine spatial orientation|coordinates defy DICOM": Doubt(
        f"The files give no usable orientation. {_SIDES}"
    ),
    r"slice orientation varies": Doubt(f"The slices are not parallel, but were stacked as if they were. {_SIDES}"),
    r"Mosaic inferred without CSA": Doubt(f"The number and order of the mosaic's slices were guessed. {_SIDES}"),
    r"slice orientation not reported": "The files name no slice orientation, so the gradients are unconfirmed.",
    r"GE BVal scaling": "Some b-values were scaled by the lengths of their gradients.",
}
_END_OF_SERIES = re.compile(r"^Convert \d+ DICOM as .*[/\\](.+) \([\dx]+\)\s*$", re.MULTILINE)


def warnings_about(series: str, log: str) -> list[str]:
    """The notes and doubts that dcm2niix's `log` gives for the series of that name."""
    of_files, _, of_series = log.partition("\nConverting ")
    parts = _END_OF_SERIES.split(of_series)
    texts = dict(zip(parts[1::2], parts[::2], strict=False))
    own = texts.get(series, of_series)
    said = [meaning for words, meaning in _MEANINGS.items() if re.search(words, own, re.IGNORECASE)]
    for words, meaning in _MEANINGS.items():  # what it says while it reads the headers names no series
        if meaning not in said and re.search(words, of_files, re.IGNORECASE):
            sentence = "Of this or another series in the folder: " * (len(texts) > 1) + meaning
            may_be_localizer = len(texts) > 1 and _SIDES in meaning
            said.append(Doubt(sentence) if isinstance(meaning, Doubt) and not may_be_localizer else sentence)
    return said
