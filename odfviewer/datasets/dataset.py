"""An opened input: its field, and how it was read."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.core.gradients import GradientTable
from odfviewer.core.parallel import Progress
from odfviewer.core.signal import NoiseLevel
from odfviewer.io.images import Volume
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source


@dataclass(frozen=True, eq=False)
class Scan:
    """A DWI's world-frame `gradients`, the file's `volumes` that they describe, and the responses that CSD used."""

    gradients: GradientTable
    volumes: np.ndarray
    responses: Mapping[str, np.ndarray]  # by tissue, the rows (R, L) of an MRtrix3 response file


@dataclass(frozen=True, eq=False)
class RawScan:
    """A DWI's file, with the world-frame `gradients` of all `volumes` that its table describes, left out or not."""

    source: Source
    gradients: GradientTable
    volumes: np.ndarray
    used: np.ndarray  # the volumes that take part
    noise: NoiseLevel  # on the file's own grid


@dataclass(frozen=True, eq=False)
class Dataset:
    input: str  # a path, or "sample:NAME"
    field: OdfField
    settings: InputSettings  # as asked for
    used: InputSettings  # with every automatic choice that applies filled in
    origins: Mapping[str, str]  # for "basis", "frame" and "tensor_order": "given", "file", "sidecar" or "assumed"
    notes: tuple[str, ...] = ()  # whole sentences: what was chosen or repaired
    shells: tuple[tuple[float, int], ...] = ()  # of a DWI: b-value and number of directions
    anatomy: Volume | None = None  # a DWI's mean b0, or the image that structure-tensor ODFs were made from
    complete: Callable[[Progress], None] | None = None  # computes the voxels that are not reconstructed yet
    focus: tuple[int, int, int] | None = None  # a voxel worth selecting first
    source: Any = None  # the file's raw content, so that other settings need not read it again
    scan: Scan | None = None
    raw: RawScan | None = None  # the DWI, or the attached one
    occupied: np.ndarray | None = None  # (X, Y, Z) bool: for a file of peaks with no ODFs, the voxels that have any
