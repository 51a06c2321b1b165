"""Writing a field as an SH image that MRtrix3 reads, with a sidecar that says how it was made."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, map_chunks, no_progress, part_of
from odfviewer.core.sh import coefficient_count, sh_matrix
from odfviewer.core.version import __version__
from odfviewer.io.files.atomic import check_outputs, output_group, write_json
from odfviewer.io.files.guard import check_no_scan, check_writable
from odfviewer.io.images import Volume, check_image_name, write_image
from odfviewer.io.sidecar import (
    SIDECAR_FORMAT,
    SIDECAR_VERSION,
    background_path,
    check_replaceable,
    fraction_path,
    own_record,
    sidecar_path,
)
from odfviewer.reconstruct.tissues import TISSUES

_CHUNK = 2048
_FITTED_ORDERS = (2, 4, 6, 8, 10, 12)


def check_output(path: str | os.PathLike[str], companions: Iterable[Path] = ()) -> None:
    """Raise, before any long work, what `write_sh_image` would raise about the name and the files beside it."""
    check_image_name(path)
    path = Path(path)
    if not path.parent.is_dir():
        raise InputError("Its folder does not exist.", "Make the folder, or choose another.", path)
    check_writable([path])
    check_replaceable(path)
    check_no_scan(path)
    check_outputs([path, *companions, sidecar_path(path)], lambda _: _has_our_sidecar(path))


def fraction_paths(path: Path, field: OdfField) -> list[Path]:
    """Where the field's tissue fractions may be written, if it has any."""
    return [fraction_path(path, tissue) for tissue in TISSUES] if field.read_fractions else []


def _has_our_sidecar(image: Path) -> bool:
    """Whether the image, and so the files named after it, are results of ours."""
    records = (own_record(sidecar_path(name), SIDECAR_FORMAT) for name in (image, image.resolve()))
    return any(records)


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
    companions = fraction_paths(path, field) + [background_path(path)] * (background is not None)
    check_output(path, companions)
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
    with output_group([path, sidecar_path(path)]):
        map_chunks(fill, len(voxels), _CHUNK, part_of(progress, 0, 0.9))
        fractions = {tissue: each for tissue, each in zip(TISSUES, shares.T, strict=True) if np.isfinite(each).any()}
        if fractions:
            description["fractions"] = {tissue: fraction_path(path, tissue).name for tissue in fractions}
        write_image(path, values, field.affine, part_of(progress, 0.9, 1))
        for tissue, share in fractions.items():
            image = np.zeros(field.shape, np.float32, order="F")
            image[tuple(voxels.T)] = np.nan_to_num(share)
            write_image(fraction_path(path, tissue), image, field.affine)
        if background is not None:
            write_image(background_path(path), background.values, background.affine)
        write_json(sidecar_path(path), description)


def _sh_fit(field: OdfField) -> tuple[int, np.ndarray | None]:
    """The order to write, and the matrix that takes the field's numbers to it, if they are not SH already."""
    if isinstance(field.basis, ShBasis):
        return field.basis.order, None
    axes = field.basis.size if field.basis.symmetric else field.basis.size / 2
    order = max((order for order in _FITTED_ORDERS if 1.3 * coefficient_count(order) <= axes), default=2)
    return order, np.linalg.pinv(sh_matrix(order, field.basis.directions)).T.astype(np.float32)
