"""Telling what an image holds. Few files say, and the number of volumes alone cannot."""

from __future__ import annotations

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.sh import order_of
from odfviewer.datasets.probe import probe_voxels, typical_voxels
from odfviewer.datasets.request import Request
from odfviewer.datasets.tensors import TENSOR_ORDERS, likeliest_order
from odfviewer.io.errors import ChoiceNeeded, HoldsPeaks
from odfviewer.io.gradients.finding import files_beside, missing_gradients, offers

_FEWEST_PEAK_VOXELS = 20


def content_of(request: Request) -> str:
    """One of the choices of `InputSettings.content`."""
    source, settings, count = request.source, request.settings, request.source.volume_count
    if count == 1:
        raise InputError(
            "This is a single 3D image, with no directions in it.",
            "Open a DWI or an ODF image, and use this one as its mask (Fields tab) or its background (Map tab).",
        )
    if settings.content:
        return settings.content
    has_attached_dwi = settings.dwi and (order_of(count) or settings.directions or source.directions is not None)
    if (settings.bval or settings.bvec or settings.grad) and not has_attached_dwi:
        return "dwi"
    if settings.directions:
        return "odf"
    if settings.tensor_order and count == 6:
        return "tensor"
    fits = {"sh": order_of(count) is not None, "tensor": count == 6}
    if (told := request.told("content")) and fits.get(told[0], True):
        return told[0]
    if source.directions is not None and len(source.directions) == count:
        return "odf"
    if source.gradients is not None and (len(source.gradients.bvals) == count or not fits["sh"]):
        return "dwi"
    if settings.basis and fits["sh"]:
        return "sh"
    if files_beside(request.path):
        return "dwi"
    if request.told("tensor_order") and fits["tensor"]:
        return "tensor"
    if request.told("basis") and fits["sh"]:
        return "sh"
    return _from_values(request)


def _are_peaks(values: np.ndarray) -> bool:
    """Whether `values` (M, V) are vectors, the longest first. Their x has either sign, unlike an ODF's mean."""
    if values.shape[1] % 3 or len(values) < _FEWEST_PEAK_VOXELS:
        return False
    vectors = np.nan_to_num(values, posinf=0, neginf=0).astype(np.float64).reshape(len(values), -1, 3)
    first, lengths = vectors[:, 0, 0], np.linalg.norm(vectors, axis=2)
    if -first[first < 0].sum() <= 0.15 * np.abs(first).sum():  # by size: an FOD's background dips just under 0
        return False
    return bool(np.mean(np.all(lengths[:, 1:] <= 1.001 * lengths[:, :1], axis=1)) > 0.95)


def _from_values(request: Request) -> str:
    count = request.source.volume_count
    if _are_peaks(probe_voxels(request.source)):
        raise HoldsPeaks(
            f"Its {count} volumes look like peaks or vectors, three numbers each, and not like ODFs.",
            "Open the ODF image or the DWI that they came from. If they are something else, give --content.",
            ask_for=("content",),
        )
    values = typical_voxels(request.source)
    if order_of(count) is None:
        raise _no_directions(request, values)
    if not len(values):
        return "sh"
    if count == 6:
        _, positive_share = likeliest_order(values)
        if positive_share >= 0.8:
            return "tensor"
        if positive_share > 0.4:
            options = [(f"Tensors: {order}", {"tensor_order": name}) for name, order in TENSOR_ORDERS.items()]
            raise ChoiceNeeded(
                "Its six volumes may be tensors, or SH of order 2.",
                "Give --tensor-order, or --content sh.",
                options=[*options, ("SH of order 2", {"content": "sh"})],
                ask_for=("content", "tensor_order"),
            )
    # About half of all SH coefficients are negative, and hardly any signal or amplitude is.
    if np.mean(values > 0) < 0.9:
        return "sh"
    question = missing_gradients(request.path, count)
    raise ChoiceNeeded(
        f"Its {count} volumes could be SH of order {order_of(count)}, but are positive throughout, like a DWI's.",
        f"For SH, give --content sh. For a DWI: {question.fix[0].lower()}{question.fix[1:]}",
        options=[*question.options, (f"SH of order {order_of(count)}", {"content": "sh"})],
        ask_for=(*question.ask_for, "directions"),
    )


def _no_directions(request: Request, values: np.ndarray) -> InputError:
    count = request.source.volume_count
    if offers(request.path, count):
        return missing_gradients(request.path, count)
    fix = "For a DWI, give --bval and --bvec, or --grad. For sampled ODFs, give --directions."
    if len(values) and np.mean(values < 0) > 0.25:
        fix += " Odd SH and SH above order 20 cannot be opened."
    return ChoiceNeeded(
        f"No even SH order has {count} coefficients, and no gradient table or directions were found for it.",
        fix,
        ask_for=("bval", "bvec", "grad", "directions"),
    )
