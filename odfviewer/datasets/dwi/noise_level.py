"""Deciding where a scan's noise level comes from: its residuals, the user's map or number, or a safe bound."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.core.messages import phrase
from odfviewer.core.signal import NoiseLevel
from odfviewer.core.space.resample import resample_volume
from odfviewer.datasets.dwi.sampling import sample_patches
from odfviewer.datasets.request import Request
from odfviewer.io.files.errors import Doubt, naming
from odfviewer.io.images import in_unit_of, read_volume
from odfviewer.io.source import Source
from odfviewer.measures.noise.denoised import NoiseSurvey, survey_noise
from odfviewer.measures.noise.shell_fits import testable_shells

_WORDS = {"den", "denoise", "denoised", "dwidenoise", "mppca", "nordic", "patch2self"}
_DENIALS = {"no", "non", "not", "before", "pre", "without", "sub"}  # or what follows is a subject's label
_LEAST_COVERED = 0.5  # of the tissue, by a noise map


def decide_noise_level(
    request: Request, gradients: GradientTable, volumes: np.ndarray, tissue: Callable[[], np.ndarray], mask: np.ndarray
) -> NoiseLevel:
    """The noise level of the file's `volumes`, with notes and doubts added to `request`.

    The scan is surveyed in all its `tissue()` (X, Y, Z), so that the level does not depend on the user's `mask`.
    """
    source, given = request.source, request.settings.noise
    level = (
        None if given is None else _given_level(given, request, mask & tissue() if (mask & tissue()).any() else mask)
    )
    if not testable_shells(gradients):
        return level or NoiseLevel()

    def survey_scan() -> NoiseSurvey:
        voxels, places = sample_patches(tissue(), source.affine)
        signals = source.read(voxels, volumes)
        usable = np.isfinite(signals).all(axis=1) & signals[:, ~gradients.is_b0].any(axis=1)
        return survey_noise(signals[usable], places[usable], gradients)

    key = volumes.tobytes(), gradients.bvals.tobytes(), gradients.directions.tobytes(), gradients.b0_threshold
    survey = source.remember("noise survey", key, survey_scan)
    sign = _stated_denoising(request.path.name, source) if survey.is_denoised is None else None
    sign = "The scan was denoised, as its voxels show" if survey.is_denoised else sign
    if level is not None and _fits_scale(level, survey, sign is not None, request):
        return level._replace(is_denoised=sign is not None)
    if sign is None:
        return NoiseLevel()
    if (bound := survey.bound) is None:
        fix = phrase("Give the noise map of the denoising, or σ before it, as {--noise}.")
        request.notes.append(
            Doubt(phrase("{}, and its noise cannot be bounded, so crossings are not tested. {}", sign, fix))
        )
        return NoiseLevel("unknown", is_denoised=True)
    cause = f"{sign}, so crossings are tested against a safe bound on its noise, σ = {bound:.3g}."
    request.notes.append(Doubt(phrase("{} Its noise map{(--noise)} may find more.", cause)))
    return NoiseLevel("bound", bound, is_denoised=True)


def _given_level(given: str | float, request: Request, mask: np.ndarray) -> NoiseLevel:
    """The user's number, or their map on the scan's grid. Where the map has no value, its median stands in."""
    if not isinstance(given, str):
        return NoiseLevel("value", given)
    source, fix = request.source, "Give the map of σ that the denoising wrote, such as that of dwidenoise -noise."
    with naming(given):
        volume = read_volume(given)
        if (volume.values < 0).sum() > 0.05 * np.count_nonzero(volume.values):  # a few come from interpolation
            raise InputError("The noise map has negative values, so it holds no σ. It may be the residuals.", fix)
        if not volume.values.any():
            raise InputError("The noise map is 0 everywhere.", fix)
        sigmas = volume.values
        if source.placed or sigmas.shape != source.shape:
            sigmas = resample_volume(sigmas, in_unit_of(volume.affine, source.affine), source.shape, source.affine)
        known = sigmas[mask & (sigmas > 0)]
        if (covered := len(known) / np.count_nonzero(mask)) < _LEAST_COVERED:
            cause = f"The noise map covers {covered:.0%} of the scan's mask."
            raise InputError(cause, "Give a map in the scan's own space, or its typical σ as one number.")
    typical = float(np.median(known))
    request.notes += [type(note)(Path(given).name + ": " + note) for note in volume.notes]
    if covered < 0.99:
        request.notes.append(f"The noise map has no value in {1 - covered:.0%} of the mask, where its median is used.")
    filled = np.where(sigmas > 0, sigmas, np.float32(typical))
    return NoiseLevel("map", typical, lambda voxels: filled[tuple(voxels.T)])


def _fits_scale(level: NoiseLevel, survey: NoiseSurvey, is_denoised: bool, request: Request) -> bool:
    """Whether a given level is high enough to use. One that is far too high is safe, and only gets a doubt."""
    residual, bound = survey.residual_sigma, survey.bound if is_denoised else None
    said = f"The given noise level, σ = {level.sigma:.3g},"
    why = "The scan may have been rescaled or interpolated since it was measured, or it may be a variance."
    if level.sigma < 0.5 * residual or (bound and level.sigma < min(2.5 * residual, 0.65 * bound)):
        shown = f"about {bound:.3g} at most" if bound else f"{residual:.3g} at least"
        request.notes.append(Doubt(f"{said} is too low for this scan, whose σ is {shown}, and is not used. {why}"))
        return False
    most = bound or (9 if is_denoised else 1) * residual
    if level.sigma > 3 * most:
        request.notes.append(Doubt(f"{said} is far above the scan's, {most:.3g} at most, so it hides crossings. {why}"))
    return True


def _stated_denoising(name: str, source: Source) -> str | None:
    """The start of a sentence, if the header or the file's `name` says that the scan was denoised."""
    words = re.findall(r"[a-z0-9]+", name.lower())
    if "dwidenoise" in source.made_by:
        return "By its header, the scan went through dwidenoise"
    if any(word in _WORDS and last not in _DENIALS for last, word in zip(["", *words], words, strict=False)):
        return "By its name, the scan was denoised"
    return None
