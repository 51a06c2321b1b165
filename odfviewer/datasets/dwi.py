"""A diffusion scan as a field whose voxels are reconstructed when first asked for."""

from __future__ import annotations

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import CachedReader, OdfField
from odfviewer.core.parallel import Progress, part_of
from odfviewer.datasets.dataset import Dataset, Scan
from odfviewer.datasets.request import Request
from odfviewer.io.errors import naming
from odfviewer.io.gradients.finding import find_gradients
from odfviewer.io.gradients.tables import read_response, repaired
from odfviewer.io.images import Volume
from odfviewer.io.source import Source, note_not_finite
from odfviewer.reconstruct.masking import automatic_mask
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.tensor import eigenvalue_fit

_SAMPLE_VOXELS = 20_000
_FEWEST_SAMPLE_SLICES = 4


def open_dwi(request: Request) -> Dataset:
    source, settings = request.source, request.settings
    stored, files = find_gradients(request.path, source, settings)
    with naming(files.get("grad") or files.get("bval") or request.input):
        table, volumes, repairs = repaired(stored)
    request.chosen |= files
    request.notes += repairs
    gradients = table.rotated(request.rotation(stored.frame, "file" if stored.certain else "assumed"))
    subset = None if len(volumes) == source.volume_count else volumes

    def signals(voxels: np.ndarray) -> np.ndarray:
        return source.read(voxels, subset)

    b0_volumes = tuple(volumes[table.is_b0])
    b0, not_finite = source.remember(
        "b0", b0_volumes, lambda: _mean_b0(source, b0_volumes, part_of(request.progress, 0, 0.6))
    )
    request.notes += note_not_finite(not_finite)
    mask = _mask(request, b0, b0_volumes)
    request.progress(0.7)

    def sample() -> np.ndarray:
        voxels = sample_voxels(mask, source.affine)
        values = source.remember("sample", (voxels.tobytes(), volumes.tobytes()), lambda: signals(voxels))
        return values[np.isfinite(values).all(axis=1)]

    response = read_response(settings.response) if settings.response else None
    reconstruction = prepare(gradients, settings, sample, response)
    request.chosen |= reconstruction.used
    request.notes += reconstruction.notes
    odfs = CachedReader(lambda voxels: reconstruction.fit(signals(voxels)), mask, reconstruction.basis.size)
    eigenvalues = eigenvalue_fit(gradients)
    return request.dataset(
        OdfField(source.affine, mask, reconstruction.basis, odfs, lambda voxels: eigenvalues(signals(voxels))),
        shells=tuple((shell.b, len(shell.volumes)) for shell in gradients.shells),
        anatomy=Volume(b0, source.affine),
        complete=odfs.fill_all,
        scan=Scan(gradients, volumes, reconstruction.response),
    )


def sample_voxels(mask: np.ndarray, affine: np.ndarray) -> np.ndarray:
    """Up to `_SAMPLE_VOXELS` of the mask's voxels (M, 3), for the response.

    They come from a few axial slices, so that little of a large file is read. They are chosen in anatomical order, so
    that the way the scan is stored does not change the response.
    """
    from nibabel.orientations import apply_orientation, inv_ornt_aff, io_orientation

    orientation = io_orientation(affine)
    upright = apply_orientation(mask, orientation)
    counts = np.count_nonzero(upright, axis=(0, 1))
    slices = np.flatnonzero(counts)
    if counts.sum() > _SAMPLE_VOXELS:
        wanted = max(_FEWEST_SAMPLE_SLICES, -(-_SAMPLE_VOXELS // counts.max()))
        slices = np.unique(np.searchsorted(np.cumsum(counts), (np.arange(wanted) + 0.5) / wanted * counts.sum()))
    k, j, i = np.nonzero(upright[:, :, slices].T)
    picks = np.linspace(0, len(k) - 1, min(len(k), _SAMPLE_VOXELS)).round().astype(np.intp)
    to_stored = inv_ornt_aff(orientation, mask.shape).round().astype(np.intp)
    return np.column_stack([i, j, slices[k]])[picks] @ to_stored[:3, :3].T + to_stored[:3, 3]


def _mean_b0(source: Source, volumes: tuple[int, ...], progress: Progress) -> tuple[np.ndarray, int]:
    """The mean (X, Y, Z) of `volumes`, with 0 where it is not finite, and the number of such voxels."""
    total = np.zeros(source.shape, np.float32, order="F")
    with np.errstate(invalid="ignore", over="ignore"):
        for place, piece in source.pieces(volumes, progress):
            total[place] += piece
    not_finite = ~np.isfinite(total)
    total[not_finite] = 0
    return total / np.float32(len(volumes)), int(np.count_nonzero(not_finite))


def _mask(request: Request, b0: np.ndarray, b0_volumes: tuple[int, ...]) -> np.ndarray:
    source = request.source
    has_signal = b0 > 0
    if not has_signal.any():
        raise InputError("Its b0 volumes hold no signal.", "Check the image, and that the b-values are its own.")
    mask = request.given_mask()
    if mask is None:
        mask = source.mask
    if mask is None:
        mask = source.remember("automatic mask", b0_volumes, lambda: automatic_mask(b0))
    if not (mask := mask & has_signal).any():
        fix = "Give a mask of this scan with --mask."
        raise InputError("The mask covers no voxel that has a signal.", fix, request.settings.mask)
    return mask
