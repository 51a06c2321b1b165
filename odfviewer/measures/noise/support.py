"""Whether a field's crossings can be tested against noise, and the evidence at its voxels."""

from __future__ import annotations

import numpy as np

from odfviewer.core.field import OdfField, VoxelReader
from odfviewer.core.parallel import map_chunks
from odfviewer.measures.noise.evidence import symmetry_test
from odfviewer.measures.noise.shell_fits import FEWEST_DIRECTIONS, testable_shells
from odfviewer.measures.noise.sigma import voxel_noise

THE_DWI = "the DWI that the ODFs came from"
THE_NOISE_LEVEL = "the noise level of the scan before it was denoised"

_CHUNK = 2048


def why_no_test(field: OdfField) -> str | None:
    """What the test needs and `field` lacks, to follow the word "needs"; None if it has all. This is quick."""
    if field.signal is None:
        return THE_DWI
    if not testable_shells(field.signal.gradients):
        return f"a shell of at least {FEWEST_DIRECTIONS} directions"
    return THE_NOISE_LEVEL if field.signal.noise.source == "unknown" else None


def has_test(field: OdfField) -> bool:
    """Whether `field` has the measures crossing_evidence and supported."""
    return why_no_test(field) is None


def evidence_at(field: OdfField, voxels: np.ndarray) -> np.ndarray:
    """−log10 p (M,) float32 at `voxels` (M, 3). NaN off the mask, and where there is no test."""
    signal = field.signal
    if signal is None or (test := symmetry_test(signal.gradients)) is None:
        return np.full(len(voxels), np.nan, np.float32)

    def read(inside: np.ndarray) -> np.ndarray:
        signals = signal.read(inside)
        return test.evidence(signals, voxel_noise(signal, inside, signals))

    return read_in_mask(read, field, voxels)


def read_in_mask(read: VoxelReader, field: OdfField, voxels: np.ndarray, shape: tuple[int, ...] = ()) -> np.ndarray:
    """`read` at `voxels` (M, 3), as (M, *shape) float32 with NaN off the field's mask."""
    rows = np.flatnonzero(field.mask[tuple(voxels.T)])
    values = np.full((len(voxels), *shape), np.nan, np.float32)

    def work(chunk: slice) -> None:
        values[rows[chunk]] = read(voxels[rows[chunk]])

    map_chunks(work, len(rows), _CHUNK)
    return values
