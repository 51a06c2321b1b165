"""The settings that say how to read one input."""

from __future__ import annotations

from dataclasses import dataclass

from odfviewer.core.messages import phrase
from odfviewer.core.settings import setting
from odfviewer.core.sh import SH_BASES
from odfviewer.core.space.frames import FLIPS, FRAMES, PERMUTATIONS
from odfviewer.io.volume_lists import checked_volumes
from odfviewer.reconstruct.settings import ReconstructionSettings


@dataclass(frozen=True)
class InputSettings(ReconstructionSettings):
    bval: str | None = setting("path", None, "b-values", "FSL b-values. By default, found beside the image.")
    bvec: str | None = setting("path", None, "b-vectors", "FSL b-vectors. By default, found beside the image.")
    grad: str | None = setting(
        "path",
        None,
        "Gradient table",
        phrase("One table of directions and b-values, in place of {--bval} and {--bvec}."),
    )
    b0_threshold: float | None = setting(
        "float",
        None,
        "b0 threshold",
        "Volumes with b up to this are b0s. By default 50, or up to 100 in a scan that has none below 50.",
        limits=(0, 1e4),
        step=10,
        unit="s/mm²",
    )
    b_scaling: str = setting(
        "choice",
        "auto",
        "Scale b by length",
        "Multiply each b-value by the squared length of its vector. With auto, the table and the signal decide.",
        choices={"auto": "automatic", "on": "on", "off": "off"},
    )
    mask: str | None = setting("path", None, "Mask", "A 3D image, on any grid. By default one is made from the data.")
    noise: str | float | None = setting(
        "path",
        None,
        "Noise",
        "The σ of the scan before it was denoised: a map on any grid, or one number. "
        "By default each voxel's residuals give it, or for a denoised scan, a safe bound.",
        limits=(1e-12, 1e12),
    )
    exclude_volumes: str | None = setting(
        "text",
        None,
        "Exclude volumes",
        "Volumes of a DWI that take no part in anything, counted from 0, as in 17,44-49. "
        "With auto, those that the quality check finds bad.",
        unset="none",
    )
    dwi: str | None = setting(
        "path",
        None,
        "DWI",
        "For stored ODFs: the scan that they came from, to test their crossings against noise. "
        "The gradient options then apply to it.",
        unset="none",
    )
    basis: str | None = setting(
        "choice",
        None,
        "Basis",
        "The SH convention of the file. By default what it says, else mrtrix3.",
        choices=SH_BASES,
    )
    frame: str | None = setting(
        "choice",
        None,
        "Frame",
        "The axes in which the file's directions, gradients or SH are written. By default the format's own.",
        choices=FRAMES,
    )
    flip: str | None = setting(
        "choice", None, "Flip", "Negate this axis of the file's directions.", choices=FLIPS, unset="none"
    )
    permute: str | None = setting(
        "choice",
        None,
        "Axis order",
        "Reorder the axes of the file's directions, before any flip: yxz swaps x and y.",
        choices=PERMUTATIONS,
        unset="xyz",
    )
    orientation_check: bool = setting(
        "bool", True, "Check orientation", "Warn if another basis, frame, flip or axis order is clearly better."
    )
    directions: str | None = setting(
        "path", None, "Directions", "For ODFs stored as amplitudes: the direction of each volume."
    )
    content: str | None = setting(
        "choice",
        None,
        "Content",
        "What the file holds, where that is not obvious.",
        choices={"dwi": "DWI", "sh": "SH", "odf": "sampled ODFs", "tensor": "tensors", "points": "point cloud"},
    )
    tensor_order: str | None = setting(
        "choice",
        None,
        "Tensor order",
        "The order of a tensor image's six volumes.",
        choices={"mrtrix3": "xx yy zz xy xz yz", "fsl": "xx xy xz yy yz zz", "dipy": "xx xy yy xz yz zz"},
    )
    variable: str | None = setting("text", None, "Variable", "The array to read from a .mat or .npz file.")
    directions_variable: str | None = setting(
        "text", None, "Directions variable", "The array of directions in a .mat or .npz file."
    )
    series: str | None = setting("text", None, "Series", "The series to read from a DICOM folder, by its number.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "exclude_volumes", checked_volumes(self.exclude_volumes))
        super().__post_init__()
