"""Fields whose ODFs are in the file already: SH, amplitudes, tensors, or a point cloud."""

from __future__ import annotations

import numpy as np

from odfviewer.core.basis import SampledBasis, ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import single_threaded_blas
from odfviewer.core.sh import MAX_ORDER, order_of, rotation_matrix, to_mrtrix3
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.probe import typical_voxels
from odfviewer.datasets.request import Request
from odfviewer.datasets.tensors import TENSOR_ORDERS, as_matrices, likeliest_order
from odfviewer.io.directions import checked_directions, is_half_sphere, read_directions
from odfviewer.io.errors import ChoiceNeeded
from odfviewer.io.source import note_not_finite
from odfviewer.reconstruct.tensor import tensor_odf

_TENSOR_SH_ORDER = 8
_SCANNED_BYTES = 2**28  # larger images of amplitudes are not searched for empty voxels


def open_sh(request: Request) -> Dataset:
    source = request.source
    order = order_of(source.volume_count)
    if not order:
        raise InputError(
            f"It has {source.volume_count} volumes, but even SH up to order {MAX_ORDER} have 6, 15, 28, 45, 66, 91...",
            "Check --content, and that the image holds even orders only.",
        )
    basis = request.decide("basis", source.usual_basis)
    conversion = to_mrtrix3(order, basis)
    rotation = request.rotation(source.usual_frame)
    if not np.allclose(rotation, np.eye(3), atol=1e-7):
        conversion = conversion @ rotation_matrix(order, rotation)

    def read_converted(voxels: np.ndarray) -> np.ndarray:
        with single_threaded_blas(), np.errstate(invalid="ignore", over="ignore"):
            return (source.read(voxels) @ conversion).astype(np.float32)  # in float64, so rounded alike in any batch

    request.chosen["lmax"] = order
    read = source.read if np.allclose(conversion, np.eye(len(conversion)), 0, 1e-12) else read_converted
    return request.dataset(OdfField(source.affine, _mask(request, 1), ShBasis(order), read))


def open_amplitudes(request: Request) -> Dataset:
    source, file = request.source, request.settings.directions
    directions = read_directions(file) if file else source.directions
    if directions is None:
        cause = "Sampled ODFs need the direction of each volume."
        raise ChoiceNeeded(cause, "Give --directions.", ask_for=("directions",))
    if len(directions) != source.volume_count:
        raise InputError(
            f"It has {len(directions)} directions, but {request.path.name} has {source.volume_count} values a voxel.",
            "Give the directions on which these ODFs were sampled.",
            file,
        )
    directions = checked_directions(directions)
    symmetric = request.chosen["content"] != "points" and is_half_sphere(directions)
    if symmetric:
        request.notes.append(f"The {len(directions)} directions are half a sphere, so each also gives its opposite.")
    basis = SampledBasis(directions @ request.rotation(source.usual_frame).T, symmetric)
    scanned = source.volume_count if source.values.nbytes <= _SCANNED_BYTES else 0
    return request.dataset(OdfField(source.affine, _mask(request, scanned), basis, source.read))


def open_tensors(request: Request) -> Dataset:
    source = request.source
    if source.volume_count != 6:
        raise InputError(f"It has {source.volume_count} volumes, but a tensor image has six.", "Check --content.")
    typical = typical_voxels(source)
    order = request.decide("tensor_order", likeliest_order(typical)[0])
    rotation = request.rotation("world" if order == "mrtrix3" or not source.placed else "fsl")
    guessed = " In that order most are positive definite." if request.origins["tensor_order"] == "assumed" else ""
    request.notes.append(f"The six volumes are read as tensors: {TENSOR_ORDERS[order]}.{guessed}")
    scale = _to_mm2_per_second(typical, order, request.notes)
    sh_order = request.chosen["lmax"] = request.settings.lmax or _TENSOR_SH_ORDER
    if sh_order % 2:
        raise InputError(f"The SH order cannot be {sh_order}.", "Give an even --lmax.")

    def tensors(voxels: np.ndarray) -> np.ndarray:
        return scale * rotation @ as_matrices(source.read(voxels), order) @ rotation.T

    return request.dataset(
        OdfField(
            source.affine,
            _mask(request, 1),
            ShBasis(sh_order),
            lambda voxels: tensor_odf(tensors(voxels), sh_order),
            lambda voxels: np.maximum(np.linalg.eigvalsh(tensors(voxels))[:, ::-1], 0),
        )
    )


def _to_mm2_per_second(typical: np.ndarray, order: str, notes: list[str]) -> float:
    """Tissue's diffusivity is near 0.001 mm²/s, which tells the other common units apart."""
    diffusivity = np.median(np.trace(as_matrices(typical, order), axis1=1, axis2=2)) / 3 if len(typical) else 0
    for unit, scale in (("m²/s", 1e6), ("µm²/ms", 1e-3)):
        if 5e-5 < diffusivity * scale < 1e-2:
            notes.append(f"By their size, the tensors are in {unit}.")
            return scale
    return 1.0


def _mask(request: Request, volume_count: int) -> np.ndarray:
    """Where any of the first volumes has a value (everywhere, for none of them), within the mask that was given."""
    source = request.source
    if request.settings.mask and source.is_interleaved and source.values.nbytes > _SCANNED_BYTES:
        volume_count = 0  # even one volume would take the whole file, and the user has said where the ODFs are

    def occupied() -> tuple[np.ndarray, int]:
        if source.mask is not None and volume_count != 1:
            return source.mask, 0
        filled, finite = np.full(source.shape, volume_count == 0, order="F"), np.ones(source.shape, bool, order="F")
        for place, piece in source.pieces(range(volume_count), request.progress):
            filled[place] |= piece != 0
            finite[place] &= np.isfinite(piece)
        return filled & finite & (True if source.mask is None else source.mask), int(np.count_nonzero(~finite))

    mask, not_finite = source.remember("occupied", volume_count, occupied)
    request.notes += note_not_finite(not_finite)
    if not mask.any():
        raise InputError("It holds no ODF: every voxel is zero or not finite.", "Check the step that made it.")
    given = request.given_mask()
    if given is not None and not (mask := mask & given).any():
        raise InputError("The mask covers no voxel that has an ODF.", "Give this image's mask.", request.settings.mask)
    return mask
