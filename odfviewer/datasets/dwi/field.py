"""A diffusion scan as a field whose voxels are reconstructed when first asked for."""

from __future__ import annotations

import numpy as np

from odfviewer.core.field import CachedReader, OdfField
from odfviewer.core.signal import Signal
from odfviewer.datasets.dataset import Dataset, Scan
from odfviewer.datasets.dwi.sampling import sample_voxels
from odfviewer.datasets.dwi.scan import read_scan
from odfviewer.datasets.request import Request
from odfviewer.io.files.errors import Doubt
from odfviewer.io.gradients.responses import read_response
from odfviewer.io.images import Volume
from odfviewer.reconstruct.masking import inner_part
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.table import METHODS
from odfviewer.reconstruct.tensor import determines_tensor, eigenvalue_fit
from odfviewer.reconstruct.tissues import RESPONSE_SETTINGS, TISSUES

_FEWEST_TISSUE_SLICES = 16  # so that some cut the ventricles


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
    count, with_fractions = reconstruction.basis.size, reconstruction.fit_with_fractions
    fit, width = (with_fractions, count + len(TISSUES)) if with_fractions else (reconstruction.fit, count)
    fitted = CachedReader(lambda voxels: fit(signals(voxels)), mask, width)
    eigenvalues = eigenvalue_fit(gradients)
    if not determines_tensor(gradients):
        request.notes.append("There is no FA or MD: a tensor needs two b-values, and directions all around the sphere.")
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
