"""Writing a field as an SH image that MRtrix3 reads, with a sidecar that says how it was made."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, map_chunks, no_progress, part_of
from odfviewer.core.sh import coefficient_count, sh_matrix
from odfviewer.core.version import __version__
from odfviewer.io.files.atomic import atomic_path, write_json
from odfviewer.io.images import Volume, check_image_name, write_image
from odfviewer.io.sidecar import (
    SIDECAR_FORMAT,
    SIDECAR_VERSION,
    background_path,
    check_replaceable,
    fraction_path,
    sidecar_path,
)
from odfviewer.reconstruct.tissues import TISSUES

_CHUNK = 2048
_FITTED_ORDERS = (2, 4, 6, 8, 10, 12)


def check_output(path: str | os.PathLike[str]) -> None:
    """Raise, before any long work, what `write_sh_image` would raise about the name."""
    check_image_name(path)
    if not Path(path).parent.is_dir():
        raise InputError("Its folder does not exist.", "Make the folder, or choose another.", path)
    check_replaceable(Path(path))


def write_sh_image(
    path: str | os.PathLike[str],
    field: OdfField,
    provenance: dict[str, Any],
    progress: Progress = no_progress,
    background: Volume | None = None,
) -> None:
    """Write `field` in the MRtrix3 basis and the world frame. Sampled ODFs are fitted by least squares.

    A `background` and the field's tissue fractions are written beside it and named in the sidecar, so that they open
    with the ODFs. So do the "doubts" of `provenance`, and a basis or frame that it lists as "assumed" stays so.
    """
    path = Path(path)
    check_output(path)
    order, fit = _sh_fit(field)
    voxels = field.masked_voxels()
    values = np.zeros((*field.shape, coefficient_count(order)), np.float32, order="F")
    shares = np.full((len(voxels), len(TISSUES)), np.nan, np.float32)

    def fill(chunk: slice) -> None:
        coefficients = field.coefficients(voxels[chunk])
        values[tuple(voxels[chunk].T)] = coefficients if fit is None else coefficients @ fit
        if field.read_fractions:
            shares[chunk] = field.read_fractions(voxels[chunk])

    # A DWI's ODFs are made here, in a known basis and frame. What was assumed of its gradients is in the provenance.
    guesses = () if provenance.get("content") == "dwi" else provenance.get("assumed", ())
    description = {
        "format": SIDECAR_FORMAT,
        "version": SIDECAR_VERSION,
        "image": path.name,
        "content": "sh",
        "basis": "mrtrix3",
        "frame": "world",
        "assumed": [name for name in ("basis", "frame") if name in guesses],
        "doubts": provenance.get("doubts", []),
        "lmax": order,
        "software": f"odfviewer {__version__}",
        "provenance": provenance,
    } | ({} if background is None else {"background": background_path(path).name})
    # The sidecar comes first and lands last: a folder that cannot be written fails at once, and leaves nothing.
    with atomic_path(sidecar_path(path)) as partial:
        map_chunks(fill, len(voxels), _CHUNK, part_of(progress, 0, 0.9))
        fractions = {tissue: each for tissue, each in zip(TISSUES, shares.T, strict=True) if np.isfinite(each).any()}
        if fractions:
            description["fractions"] = {tissue: fraction_path(path, tissue).name for tissue in fractions}
        write_json(partial, description)
        write_image(path, values, field.affine, part_of(progress, 0.9, 1))
        # Past the last chance to cancel, so that all the files are of one run.
        for tissue, share in fractions.items():
            image = np.zeros(field.shape, np.float32, order="F")
            image[tuple(voxels.T)] = np.nan_to_num(share)
            write_image(fraction_path(path, tissue), image, field.affine)
        if background is not None:
            write_image(background_path(path), background.values, background.affine)


def _sh_fit(field: OdfField) -> tuple[int, np.ndarray | None]:
    """The order to write, and the matrix that takes the field's numbers to it, if they are not SH already."""
    if isinstance(field.basis, ShBasis):
        return field.basis.order, None
    axes = field.basis.size if field.basis.symmetric else field.basis.size / 2
    order = max((order for order in _FITTED_ORDERS if 1.3 * coefficient_count(order) <= axes), default=2)
    return order, np.linalg.pinv(sh_matrix(order, field.basis.directions)).T.astype(np.float32)
