"""The settings that turn a volume into ODFs."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from odfviewer.core.errors import InputError
from odfviewer.core.messages import phrase
from odfviewer.core.settings import Settings, setting
from odfviewer.core.sh import MAX_ORDER

MAX_BLOCK = 1000


@dataclass(frozen=True)
class StructureSettings(Settings):
    voxel_size: str | None = setting(
        "text",
        None,
        "Voxel size (µm)",
        "One number, or X,Y,Z. By default the file's, unless that looks like a placeholder.",
        unit="µm",
        unset="the file's, if any",
    )
    sigma_d: float = setting(
        "float",
        7.5,
        "Derivative σD",
        "Width of the Gaussian derivative: near the fibres' radius.",
        limits=(0.01, 10_000),
        step=0.5,
        unit="µm",
    )
    sigma_n: float = setting(
        "float",
        7.5,
        "Neighbourhood σN",
        "Width of the Gaussian over which the gradients are pooled.",
        limits=(0.01, 10_000),
        step=0.5,
        unit="µm",
    )
    fa_threshold: float = setting(
        "float", 0.0, "FA threshold", "Voxels whose tensor has a lower FA are left out.", limits=(0, 1), step=0.05
    )
    block: str | None = setting(
        "text",
        None,
        "Block (voxels)",
        "The voxels along each side of one ODF's block: one number, or X,Y,Z. By default near-cubes, of at most 125 "
        "voxels a side and at least ten along the volume.",
    )
    lmax: int = setting(
        "int", MAX_ORDER, "SH order", "Highest SH order, an even number.", limits=(2, MAX_ORDER), step=2
    )
    mask: str | None = setting(
        "path",
        None,
        "Mask",
        "A volume, which may be coarser. Voxels where it is 0 are left out.",
        unset="none",
    )
    as_slices: bool = setting(
        "bool",
        False,
        "Take as slices",
        "Take an axis that is marked as time or channels as depth, and a folder's files in the order of their numbers.",
    )
    chunk: int = setting(
        "int",
        256,
        "Chunk",
        "The voxels along each side of one piece of work, rounded down to whole blocks. It sets the memory, and does "
        "not change the result.",
        limits=(1, 2048),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lmax % 2:
            raise InputError(f"The SH order cannot be {self.lmax}.", phrase("Give an even {--lmax}."))
        self.given_voxel_size()
        self.given_block()

    def given_voxel_size(self) -> tuple[float, ...] | None:
        """The voxel size that the user gave, along x, y and z in µm, or None."""
        if self.voxel_size is None:
            return None
        sizes = _three_numbers(self.voxel_size)
        if not all(1e-4 <= size <= 1e5 for size in sizes):
            fix = phrase("Give {--voxel-size} in µm, as one positive number or three, such as 1.2 or 0.5,0.5,2.")
            raise InputError(f"The voxel size cannot be {self.voxel_size!r}.", fix)
        return sizes

    def given_block(self) -> tuple[int, ...] | None:
        """The block size that the user gave, along x, y and z in voxels, or None."""
        if self.block is None:
            return None
        sides = _three_numbers(self.block)
        if not all(1 <= side <= MAX_BLOCK and side.is_integer() for side in sides):
            fix = phrase(
                "Give {--block} as one whole number from 1 to {} or three, such as 125 or 100,100,25.", MAX_BLOCK
            )
            raise InputError(f"The block cannot be {self.block!r}.", fix)
        return tuple(map(int, sides))


def _three_numbers(text: str) -> tuple[float, ...]:
    """One number three times, or three numbers; NaN for anything else."""
    try:
        numbers = tuple(map(float, re.split(r"\s*[,x×]\s*|\s+", text.strip())))
    except ValueError:
        numbers = ()
    return {1: 3 * numbers, 3: numbers}.get(len(numbers), (math.nan,))
