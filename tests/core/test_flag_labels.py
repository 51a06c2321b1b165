import pytest

from odfviewer.core.flag_labels import without_flags
from odfviewer.io.settings import InputSettings


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Give --bval and --bvec, or --grad.", "Give “b-values” and “b-vectors”, or “Gradient table”."),
        ("For SH, give --content sh.", "For SH, give “Content: SH”."),
        ("Give --basis descoteaux07-legacy --frame fsl.", "Give “Basis: descoteaux07-legacy”, “Frame: fsl”."),
        ("Give --directions-variable or --directions.", "Give “Directions variable” or “Directions”."),
        ("Give --b0-threshold 65.", "Give “b0 threshold: 65”."),
        ("Give --no-orientation-check.", "Give “Check orientation: off”."),
        ("Give a transform (--transform) to it.", "Give a transform to it."),
        ("lmax (--lmax) cannot be 3.", "SH order cannot be 3."),
        ("a--mask.nii and --mask.nii: Give --mask.", "a--mask.nii and --mask.nii: Give “Mask”."),
    ],
)
def test_flags_become_labels(message, shown):
    assert without_flags(message, InputSettings) == shown
