"""Telling what an image holds. Few files say, and the number of volumes alone cannot."""

from __future__ import annotations

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.messages import phrase, uncapitalised
from odfviewer.core.sh import even_part, order_of
from odfviewer.datasets.contents.lookalikes import (
    are_coefficients,
    are_kurtosis_tensors,
    are_matrices,
    are_peaks,
    has_no_mean,
)
from odfviewer.datasets.probe import probe_voxels, typical_voxels
from odfviewer.datasets.request import Request
from odfviewer.datasets.tensors import TENSOR_ORDERS, positive_shares
from odfviewer.io.files.errors import ChoiceNeeded, Doubt, HoldsPeaks
from odfviewer.io.formats.directions import is_no_direction
from odfviewer.io.gradients.finding import files_beside, fitting_gradient_files, missing_gradients
from odfviewer.io.source import Source


def content_of(request: Request) -> str:
    """What the request's image holds, as one of the choices of `InputSettings.content`."""
    source, settings, count = request.source, request.settings, request.source.volume_count
    if count == 1:
        raise InputError(
            "This is a single 3D image, with no directions in it.",
            "Open a DWI or an ODF image, and use this one as its mask or as a layer.",
        )
    if settings.content:
        return settings.content
    has_attached_dwi = settings.dwi and (even_part(count) or settings.directions or source.directions is not None)
    if (settings.bval or settings.bvec or settings.grad) and not has_attached_dwi:
        return "dwi"
    if settings.directions:
        return "odf"
    if settings.tensor_order and count == 6:
        return "tensor"
    fits = {"sh": even_part(count) is not None, "tensor": count in (6, 9)}
    if (told := request.stated_setting("content")) and fits.get(told[0], True):
        return told[0]
    if content := _from_header(source):
        return content
    if settings.basis and fits["sh"]:
        return _doubted_sh(request)
    if files_beside(request.path):
        return "dwi"
    if request.stated_setting("tensor_order") and fits["tensor"]:
        return "tensor"
    if request.stated_setting("basis") and fits["sh"]:
        return _doubted_sh(request)
    return _from_values(request)


def _from_header(source: Source) -> str | None:
    """What a header's directions or gradients say, unless the image merely inherited them from the one it came from."""
    count, gradients, directions = source.volume_count, source.gradients, source.directions
    is_sampled = directions is not None and count in (len(directions), np.count_nonzero(~is_no_direction(directions)))
    if not is_sampled and (gradients is None or len(gradients.bvals) != count):
        return None
    if order_of(count) and are_coefficients(typical_voxels(source)):
        return None
    return "odf" if is_sampled else "dwi"


def _doubted_sh(request: Request) -> str:
    values = probe_voxels(request.source)
    if are_peaks(values) or are_kurtosis_tensors(typical_voxels(request.source)):
        request.notes.append(Doubt("It is read as SH, but its values look like peaks or kurtosis tensors."))
    elif has_no_mean(values):
        request.notes.append(Doubt("It is read as SH, but its first volume, the ODF's mean, is often negative."))
    return "sh"


def _from_values(request: Request) -> str:
    count = request.source.volume_count
    if are_peaks(probe_voxels(request.source)):
        raise HoldsPeaks(
            f"Its {count} volumes look like peaks or vectors, three numbers each, and not like ODFs.",
            phrase("Open the ODF image or the DWI that they came from. If they are something else, give {--content}."),
            ask_for=("content",),
        )
    values = typical_voxels(request.source)
    if are_kurtosis_tensors(values):
        raise ChoiceNeeded(
            "Its 15 volumes look like kurtosis tensors, and not like SH of order 4.",
            phrase(
                "Open the DWI or the diffusion tensors that were fitted with them. If they are SH, give {--content sh}."
            ),
            ask_for=("content",),
        )
    if are_matrices(values):
        return "tensor"
    if order_of(count) is None:
        has_mean = not has_no_mean(probe_voxels(request.source))
        if even_part(count) and has_mean and len(values) and np.mean(values[:, 1:] < 0) > 0.1:
            return "sh"
        raise _no_directions(request, values)
    if not len(values):
        return "sh"
    if count == 6:
        positive_share = max(positive_shares(values).values())
        if positive_share >= 0.8:
            return "tensor"
        if positive_share > 0.4:
            options = [(f"Tensors: {order}", {"tensor_order": name}) for name, order in TENSOR_ORDERS.items()]
            raise ChoiceNeeded(
                "Its six volumes may be tensors, or SH of order 2.",
                phrase("Give {--tensor-order}, or {--content sh}."),
                options=[*options, ("SH of order 2", {"content": "sh"})],
                ask_for=("content", "tensor_order"),
            )
    # About half of all SH coefficients are negative, and hardly any signal or amplitude is.
    if np.mean(values > 0) < 0.9:
        return _doubted_sh(request)
    question = missing_gradients(request.path, count)
    raise ChoiceNeeded(
        f"Its {count} volumes could be SH of order {order_of(count)}, but are positive throughout, like a DWI's.",
        phrase("For SH, give {--content sh}. For a DWI: {}", uncapitalised(question.fix)),
        options=[*question.options, (f"SH of order {order_of(count)}", {"content": "sh"})],
        ask_for=(*question.ask_for, "directions"),
    )


def _no_directions(request: Request, values: np.ndarray) -> InputError:
    count = request.source.volume_count
    if fitting_gradient_files(request.path, count):
        return missing_gradients(request.path, count)
    fix = phrase("For a DWI, give {--bval} and {--bvec}, or {--grad}. For sampled ODFs, give {--directions}.")
    if even_part(count):
        fix += phrase(" For SH with odd orders, give {--content sh}.")
    elif len(values) and np.mean(values < 0) > 0.25:
        fix += " SH above order 20 cannot be opened."
    cause = f"No even SH order has {count} coefficients, and no gradient table or directions were found for it."
    if (own := request.source.gradients) is not None:
        cause = f"It has {count} volumes, but {len(own.bvals)} gradients in its header, which may be another image's."
    return ChoiceNeeded(cause, fix, ask_for=("bval", "bvec", "grad", "directions"))
