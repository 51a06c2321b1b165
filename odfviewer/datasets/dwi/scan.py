"""A diffusion scan before reconstruction: its gradients in the world, its b0 and its mask."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import Progress, part_of
from odfviewer.core.signal import NoiseLevel
from odfviewer.datasets.dataset import RawScan
from odfviewer.datasets.dwi.exclusion import table_without_excluded
from odfviewer.datasets.dwi.noise_level import decide_noise_level
from odfviewer.datasets.probe import tissue_voxels
from odfviewer.datasets.request import Request
from odfviewer.io.files.bids import entity
from odfviewer.io.files.errors import Doubt
from odfviewer.io.source import Source, note_not_finite
from odfviewer.measures.noise.shell_fits import testable_shells
from odfviewer.reconstruct.masking import automatic_mask


@dataclass(frozen=True, eq=False)
class ReadScan:
    gradients: GradientTable  # in the world frame
    volumes: np.ndarray  # the file's volumes that `gradients` describe
    signals: Callable[[np.ndarray], np.ndarray]  # voxels (M, 3) to (M, V)
    b0: np.ndarray  # (X, Y, Z): the mean of the b0 volumes, or of all if there is none
    mask: np.ndarray
    noise: NoiseLevel
    raw: RawScan


def read_scan(request: Request) -> ReadScan:
    source = request.source
    gradients, volumes, whole = table_without_excluded(request)
    if (part := entity(request.path.name, "part")) in ("phase", "imag"):
        request.notes.append(Doubt(f"By its name (part-{part}), it is not the magnitude, which the methods need."))
    if "sh2amp" in source.made_by and "shconv" not in source.made_by and not request.settings.content:
        cause = "By its header, it was sampled from SH by sh2amp, and may hold ODFs and no diffusion signal."
        request.notes.append(Doubt(phrase("{} Give {--content odf}, or {--content dwi}.", cause)))
    if testable_shells(gradients):
        request.notes += _doubts_of_copies(gradients, tissue_voxels(source, request.excluded)[:, volumes])
    subset = None if len(volumes) == source.volume_count else volumes

    def signals(voxels: np.ndarray) -> np.ndarray:
        return source.read(voxels, subset)

    b0_volumes = tuple(volumes[gradients.is_b0] if gradients.is_b0.any() else volumes)
    b0, not_finite = source.remember(
        "b0", b0_volumes, lambda: _mean_b0(source, b0_volumes, part_of(request.progress, 0, 0.6))
    )
    request.notes += note_not_finite(not_finite)

    def tissue() -> np.ndarray:
        return source.remember("automatic mask", b0_volumes, lambda: automatic_mask(b0)) & (b0 > 0)

    mask = _mask(request, b0, tissue)
    noise = decide_noise_level(request, gradients, volumes, tissue, mask)
    request.progress(0.7)

    return ReadScan(gradients, volumes, signals, b0, mask, noise, RawScan(source, *whole, volumes, noise))


def _doubts_of_copies(gradients: GradientTable, signals: np.ndarray) -> list[Doubt]:
    """A doubt if volumes of `signals` (M, V) are copies. The noise test takes them to be independent."""
    weighted = ~gradients.is_b0
    rows = np.column_stack([np.abs(gradients.directions[weighted]).round(2), signals[:, weighted].T])
    copies = len(rows) - len({row.tobytes() for row in rows})
    if copies < len(rows) / 10 or len({row.tobytes() for row in signals}) < max(20, len(signals) / 2):  # or no noise
        return []
    cause = f"{copies} of its volumes are exact copies of others, so noise often passes the test of a crossing."
    return [Doubt(f"{cause} Remove the copies.")]


def _mean_b0(source: Source, volumes: tuple[int, ...], progress: Progress) -> tuple[np.ndarray, int]:
    """The mean (X, Y, Z) of `volumes`, with 0 where it is not finite, and the number of such voxels."""
    total = np.zeros(source.shape, np.float32, order="F")
    with np.errstate(invalid="ignore", over="ignore"):
        for place, piece in source.pieces(volumes, progress):
            total[place] += piece
    not_finite = ~np.isfinite(total)
    total[not_finite] = 0
    return total / np.float32(len(volumes)), int(np.count_nonzero(not_finite))


def _mask(request: Request, b0: np.ndarray, tissue: Callable[[], np.ndarray]) -> np.ndarray:
    source = request.source
    has_signal = b0 > 0
    if not has_signal.any():
        raise InputError("Its b0 volumes hold no signal.", "Check the image, and that the b-values are its own.")
    mask = request.given_mask()
    if mask is None:
        mask = source.mask
    if mask is None:
        mask = tissue()
    if not (mask := mask & has_signal).any():
        fix = phrase("Give a mask of this scan with {--mask}.")
        raise InputError("The mask covers no voxel that has a signal.", fix, request.settings.mask)
    return mask
