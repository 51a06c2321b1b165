"""Fields whose ODFs are in the file already: SH, amplitudes, tensors, or a point cloud."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from odfviewer.core.basis import SampledBasis, ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField, VoxelReader
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import single_threaded_blas
from odfviewer.core.sh import MAX_ORDER, even_part, rotation_matrix, sh_matrix, to_mrtrix3
from odfviewer.core.sphere import icosphere
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.orientation import clearly_best, frame_evidence
from odfviewer.datasets.probe import typical_voxels
from odfviewer.datasets.request import Request
from odfviewer.datasets.tensors import TENSOR_ORDERS, as_matrices, positive_shares
from odfviewer.io.files.errors import ChoiceNeeded, Doubt
from odfviewer.io.formats.directions import checked_directions, is_half_sphere, is_no_direction, read_directions
from odfviewer.io.source import note_not_finite
from odfviewer.reconstruct.tensor import tensor_odf

_TENSOR_SH_ORDER = 8
_SCANNED_BYTES = 2**28  # larger images of amplitudes are not searched for empty voxels


def open_sh(request: Request) -> Dataset:
    source = request.source
    count = source.volume_count
    if (even := even_part(count)) is None:
        raise InputError(
            f"It has {count} volumes, but SH up to order {MAX_ORDER} have 6, 15, 28, 45, 66, 91..., or with odd orders "
            "9, 16, 25, 36...",
            phrase("Check {--content}."),
        )
    order, volumes = even[0], None if len(even[1]) == count else even[1]
    if volumes is not None:
        request.notes.append(
            f"Its {count} volumes are SH with odd orders too. Only the symmetric part, the even orders up to {order}, "
            "is shown and measured."
        )
    basis = request.decide("basis", source.usual_basis)
    conversion = to_mrtrix3(order, basis)
    rotation = request.rotation(source.usual_frame)
    if not np.allclose(rotation, np.eye(3), atol=1e-7):
        conversion = conversion @ rotation_matrix(order, rotation)
    request.chosen["lmax"] = order
    read = partial(source.read, volumes=volumes)  # no closure, so that the field can be pickled
    if not np.allclose(conversion, np.eye(len(conversion)), 0, 1e-12):
        read = partial(_read_converted, read, conversion)
    return request.dataset(OdfField(source.affine, _mask(request, [0]), ShBasis(order), read))


def _read_converted(read: VoxelReader, conversion: np.ndarray, voxels: np.ndarray) -> np.ndarray:
    with single_threaded_blas(), np.errstate(invalid="ignore", over="ignore"):
        return (read(voxels) @ conversion).astype(np.float32)  # in float64, so rounded alike in any batch


def open_amplitudes(request: Request) -> Dataset:
    source, file = request.source, request.settings.directions
    directions = read_directions(file) if file else source.directions
    if directions is None and source.gradients is not None:  # sh2amp leaves the table that it was given
        directions = source.gradients.vectors @ source.to_world(source.gradients.frame).T
    if directions is None:
        cause = "Sampled ODFs need the direction of each volume."
        raise ChoiceNeeded(cause, phrase("Give {--directions}."), ask_for=("directions",))
    is_zero = is_no_direction(directions)
    if np.count_nonzero(~is_zero) == source.volume_count:  # the list has rows for b0s, and the image has none
        directions, is_zero = directions[~is_zero], is_zero[~is_zero]
    if len(directions) != source.volume_count:
        raise InputError(
            f"It has {len(directions)} directions, but {request.path.name} has {source.volume_count} values a voxel.",
            "Give the directions on which these ODFs were sampled.",
            file,
        )
    volumes = np.flatnonzero(~is_zero) if is_zero.any() else None
    directions = checked_directions(directions)[~is_zero]
    if volumes is not None:
        request.notes += _notes_of_zero_rows(typical_voxels(source), is_zero)
    symmetric = request.chosen["content"] != "points" and is_half_sphere(directions)
    if symmetric:
        request.notes.append(f"The {len(directions)} directions are half a sphere, so each also gives its opposite.")
    basis = SampledBasis(directions @ request.rotation(source.usual_frame).T, symmetric)
    scanned = source.volume_count if source.values.nbytes <= _SCANNED_BYTES else 0
    mask = _mask(request, range(scanned) if volumes is None or not scanned else tuple(volumes))
    return request.dataset(OdfField(source.affine, mask, basis, partial(source.read, volumes=volumes)))


def _notes_of_zero_rows(typical: np.ndarray, is_zero: np.ndarray) -> list[str]:
    notes = [f"Volumes whose direction is zero were left out: {', '.join(map(str, np.flatnonzero(is_zero)))}."]
    if len(typical) and np.mean(typical[:, is_zero].min(axis=1) > typical[:, ~is_zero].max(axis=1)) > 0.5:
        notes.append(
            Doubt(
                "They are the brightest, like the b0s of a DWI, whose signal is no ODF: it is lowest along a fibre. "
                "To reconstruct a DWI, give its b-values and b-vectors."
            )
        )
    return notes


def open_tensors(request: Request) -> Dataset:
    source = request.source
    if source.volume_count != 6:
        raise InputError(
            f"It has {source.volume_count} volumes, but a tensor image has six.", phrase("Check {--content}.")
        )
    typical = typical_voxels(source)
    shares = positive_shares(typical)
    order = request.decide("tensor_order", max(shares, key=shares.__getitem__))
    guessed = " In that order most are positive definite." if request.origins["tensor_order"] == "assumed" else ""
    request.notes.append(f"The six volumes are read as tensors: {TENSOR_ORDERS[order]}.{guessed}")
    if guessed and (rivals := [name for name in shares if name != order and shares[name] > 0.9 * shares[order]]):
        cause = f"They are positive definite in the order {TENSOR_ORDERS[rivals[0]]} as well."
        request.notes.append(Doubt(phrase("The tensors' order is a guess. {} Give {--tensor-order}.", cause)))
    mask = _mask(request, [0])
    rotation = request.rotation(_tensor_frame(request, order, mask, typical))
    scale = _to_mm2_per_second(typical, order, request.notes)
    sh_order = request.chosen["lmax"] = request.settings.lmax or _TENSOR_SH_ORDER
    if sh_order % 2:
        raise InputError(f"The SH order cannot be {sh_order}.", phrase("Give an even {--lmax}."))

    def tensors(voxels: np.ndarray) -> np.ndarray:
        return scale * rotation @ as_matrices(source.read(voxels), order) @ rotation.T

    return request.dataset(
        OdfField(
            source.affine,
            mask,
            ShBasis(sh_order),
            lambda voxels: tensor_odf(tensors(voxels), sh_order),
            lambda voxels: np.maximum(np.linalg.eigvalsh(tensors(voxels))[:, ::-1], 0),
        )
    )


def _tensor_frame(request: Request, order: str, mask: np.ndarray, typical: np.ndarray) -> str:
    """The frame to assume. A lower triangle is in FSL's frame from DIPY, and in the voxel frame from ANTs or Camino."""
    source, settings = request.source, request.settings
    if order == "mrtrix3" or not source.placed:
        return "world"
    is_steered = request.stated_setting("frame") or settings.flip or settings.permute
    if is_steered or abs(np.vdot(source.to_world("fsl"), source.to_world("voxel"))) > 2.99:
        return "fsl"
    assumption = phrase(
        "They are assumed to be in FSL's frame. If they are along the voxel axes, give {--frame voxel}."
    )
    if order == "fsl" or not len(typical):
        request.notes.append(assumption)
        return "fsl"
    points = icosphere(42).half
    to_sh = np.einsum("cn,ni,nj->ijc", np.linalg.pinv(sh_matrix(2, points)), points, points).reshape(9, 6)
    size = np.median(np.abs(typical).max(axis=1))

    def read(voxels: np.ndarray) -> np.ndarray:
        tensors = as_matrices(source.read(voxels), order).reshape(-1, 9)
        return (tensors / np.maximum(np.abs(tensors).max(axis=1, keepdims=True), size) @ to_sh).astype(np.float32)

    frames = "fsl", "voxel"
    key = order, settings.mask
    best = source.remember("tensor frame", key, lambda: clearly_best(frame_evidence(read, mask, source, frames)))
    if best is None:
        request.notes.append(Doubt(f"The data cannot tell the tensors' frame. {assumption}"))
        return "fsl"
    request.notes.append(f"The {frames[best]} frame was taken: the fibres run on better than in {frames[1 - best]}.")
    return frames[best]


def _to_mm2_per_second(typical: np.ndarray, order: str, notes: list[str]) -> float:
    """The factor that takes tensors to mm²/s, told from tissue's diffusivity being near 0.001 mm²/s."""
    diffusivity = np.median(np.trace(as_matrices(typical, order), axis1=1, axis2=2)) / 3 if len(typical) else 0
    for unit, scale in (("m²/s", 1e6), ("µm²/ms", 1e-3), ("µm²/s", 1e-6)):
        if 5e-5 < diffusivity * scale < 1e-2:
            notes.append(f"By their size, the tensors are in {unit}.")
            return scale
    return 1.0


def _mask(request: Request, volumes: Sequence[int]) -> np.ndarray:
    """Where any of `volumes` has a value (everywhere, if there are none), within the mask that was given."""
    source = request.source
    if request.settings.mask and source.is_interleaved and source.values.nbytes > _SCANNED_BYTES:
        volumes = ()  # even one volume would take the whole file, and the user has said where the ODFs are

    def occupied() -> tuple[np.ndarray, int]:
        if source.mask is not None and len(volumes) != 1:
            return source.mask, 0
        filled, finite = np.full(source.shape, not volumes, order="F"), np.ones(source.shape, bool, order="F")
        for place, piece in source.pieces(volumes, request.progress):
            filled[place] |= source.is_filled(piece)
            finite[place] &= np.isfinite(piece)
        return filled & finite & (True if source.mask is None else source.mask), int(np.count_nonzero(~finite))

    mask, not_finite = source.remember("occupied", tuple(volumes), occupied)
    request.notes += note_not_finite(not_finite)
    if not mask.any():
        raise InputError("It holds no ODF: every voxel is zero or not finite.", "Check the step that made it.")
    given = request.given_mask()
    if given is not None and not (mask := mask & given).any():
        raise InputError("The mask covers no voxel that has an ODF.", "Give this image's mask.", request.settings.mask)
    return mask
