"""A diffusion scan as a field whose voxels are reconstructed when first asked for."""

from __future__ import annotations

import numpy as np

from odfviewer.core.field import CachedReader, OdfField
from odfviewer.core.gradients import GradientTable
from odfviewer.core.signal import Signal
from odfviewer.datasets.dataset import Dataset, Scan
from odfviewer.datasets.dwi.sampling import sample_voxels
from odfviewer.datasets.dwi.scan import read_scan
from odfviewer.datasets.request import Request
from odfviewer.io.files.errors import Doubt
from odfviewer.io.gradients.responses import read_response
from odfviewer.io.images import Volume
from odfviewer.measures.noise.sigma import residual_noise
from odfviewer.reconstruct.masking import inner_part
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.table import METHODS
from odfviewer.reconstruct.tensor import NOISE_MEAN, determines_tensor, eigenvalue_fit
from odfviewer.reconstruct.tissues import RESPONSE_SETTINGS, TISSUES

_FEWEST_TISSUE_SLICES = 16  # so that some cut the ventricles
_HIGH_B = 2200  # s/mm²; a lower shell leaves tissue above the noise floor, and water above tissue in MD
# How far a response may be from the scan's bright voxels, as a factor. Free water's b0 is several times tissue's.
_RESPONSE_FACTORS = {"wm": 3.0, "gm": 4.0, "csf": 8.0}


def open_dwi(request: Request) -> Dataset:
    source, settings, scan = request.source, request.settings, read_scan(request)
    gradients, volumes, signals, b0, mask = scan.gradients, scan.volumes, scan.signals, scan.b0, scan.mask

    def sample() -> np.ndarray:
        if settings.method and METHODS[settings.method].has_fractions:
            voxels = sample_voxels(inner_part(mask), source.affine, _FEWEST_TISSUE_SLICES)
        else:
            voxels = sample_voxels(mask, source.affine)
        values = source.remember("sample", (voxels.tobytes(), volumes.tobytes()), lambda: signals(voxels))
        return values[np.isfinite(values).all(axis=1)]

    files = {tissue: getattr(settings, name) for tissue, name in RESPONSE_SETTINGS.items()}
    given = {tissue: read_response(file, request.notes) for tissue, file in files.items() if file}
    reconstruction = prepare(gradients, settings, sample, given)
    request.chosen |= reconstruction.used
    request.notes += [*reconstruction.notes, *map(Doubt, reconstruction.doubts)]
    if used := {tissue: rows for tissue, rows in reconstruction.responses.items() if tissue in given}:
        request.notes += _doubts_of_scale(used, gradients, reconstruction.used["shell"], sample())
    count, with_fractions = reconstruction.basis.size, reconstruction.fit_with_fractions
    fit, width = (with_fractions, count + len(TISSUES)) if with_fractions else (reconstruction.fit, count)
    fitted = CachedReader(lambda voxels: fit(signals(voxels)), mask, width)
    eigenvalues = eigenvalue_fit(gradients)
    if not determines_tensor(gradients):
        request.notes.append("There is no FA or MD: a tensor needs two b-values, and directions all around the sphere.")
    elif gradients.is_b0.any() and gradients.shells[0].b > _HIGH_B:
        request.notes += _notes_of_floor(gradients, sample())
    return request.dataset(
        OdfField(
            source.affine,
            mask,
            reconstruction.basis,
            lambda voxels: fitted(voxels)[:, :count],
            (lambda voxels: eigenvalues(signals(voxels))) if determines_tensor(gradients) else None,
            signal=Signal(gradients, signals, reconstruction.fit, volumes, scan.noise),
            read_fractions=(lambda voxels: fitted(voxels)[:, count:]) if with_fractions else None,
        ),
        shells=tuple((shell.b, len(shell.volumes)) for shell in gradients.shells),
        anatomy=Volume(b0, source.affine),
        complete=fitted.fill_all,
        raw=scan.raw,
        scan=Scan(gradients, volumes, reconstruction.responses),
    )


def _doubts_of_scale(
    responses: dict[str, np.ndarray], gradients: GradientTable, b: float | None, signals: np.ndarray
) -> list[str]:
    """A doubt for each given response (R, L) whose size is not that of the scan's `signals` (M, V).

    `b` is the shell that was fitted, if only one was. White matter is compared there, and other tissues at the b0.
    """
    shells = gradients.shells if b is None else [min(gradients.shells, key=lambda shell: abs(shell.b - b))]
    lowest = np.flatnonzero(gradients.is_b0) if gradients.is_b0.any() else shells[0].volumes
    doubts: list[str] = []
    for tissue, rows in responses.items():
        row, volumes = (rows[-1], shells[-1].volumes) if tissue == "wm" else (rows[0], lowest)
        means = signals[:, volumes].mean(axis=1)
        if not np.any(means > 0):
            continue
        ratio = row[0] / np.sqrt(4 * np.pi) / np.quantile(means[means > 0], 0.9)
        if not 1 / _RESPONSE_FACTORS[tissue] < ratio < _RESPONSE_FACTORS[tissue]:
            doubts.append(
                Doubt(
                    f"The response of {TISSUES[tissue]} is {ratio:.3g} times the scan's signal, so it is on another "
                    "scale, and amplitudes and tissue fractions are off. Give this scan's own response, or none."
                )
            )
    return doubts


def _notes_of_floor(gradients: GradientTable, signals: np.ndarray) -> list[str]:
    """A note if even the lowest shell of some `signals` (M, V) is only noise, and a doubt if that of many is."""
    shell = gradients.shells[0]
    b0, mean = signals[:, gradients.is_b0].mean(axis=1), signals[:, shell.volumes].mean(axis=1)
    is_noise = (mean < NOISE_MEAN * residual_noise(gradients, signals).sigma) & (b0 > 4 * mean)
    if (share := np.count_nonzero(is_noise) / max(len(signals), 1)) < 0.01:
        return []
    note = f"In {share:.0%} of the mask, only noise is left even at b = {shell.b:.0f}, so MD is too low there."
    return [Doubt(note + " FA is wrong there too.") if share > 0.25 else note]
