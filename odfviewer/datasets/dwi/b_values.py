"""What each volume's b-value is, and which volumes are the references, from the table and the signal together."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import B0_THRESHOLD, SHELL_GAP, GradientTable
from odfviewer.core.messages import mention, phrase
from odfviewer.core.sphere import unit
from odfviewer.io.files.errors import Doubt
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import StoredGradients

_LARGEST_B = 1e6  # s/mm²; anything above is in s/m²
_HIGHEST_REFERENCE = 110.0  # s/mm²: a nominal 100, with the imaging gradients' share
_REFERENCE_SPREAD = 30.0  # s/mm² between references that were all meant as b = 0
_SAME_LENGTH = 0.02
_TRACE_LENGTH = 173.2  # of (100, 100, 100), which marks a trace image in tables of Philips scans, even once rotated
_LIVING_TISSUE = 0.45e-3, 1.3e-3  # mean diffusivity in mm²/s
_FREE_WATER = 3.3e-3
_BRIGHTER = 0.15  # in the logarithm of the signal
_DRIFT = 0.2  # between two b0s, likewise
_APART = 0.25  # between a b0 and the brightest weighted volume of one shell, at the least
_UNEVEN = 0.5  # between two b0s, more than drift or motion explains
_CLEARLY_LESS = 0.7  # of the other reading's misfit


class WholeTable(NamedTuple):
    """The table of every volume that has a direction or is a b0, even if it was left out."""

    gradients: GradientTable
    volumes: np.ndarray  # their numbers in the file


class DecidedTable(NamedTuple):
    table: GradientTable  # still in the stored frame
    volumes: np.ndarray  # the file's volumes that it describes
    notes: list[str]
    chosen: dict[str, Any]  # the settings that were decided, where the table left them open
    whole: WholeTable


def log_levels(signals: np.ndarray) -> np.ndarray | None:
    """The mean logarithm (V,) of `signals` (M, V), each voxel over its largest. None if there is no signal."""
    signals = signals[signals.max(axis=1) > 0].astype(np.float64)
    if not len(signals):
        return None
    return np.log(np.maximum(signals / signals.max(axis=1, keepdims=True), 1e-3)).mean(axis=0)


@np.errstate(all="ignore")
def decide_table(
    stored: StoredGradients,
    settings: InputSettings,
    signal: Callable[[], np.ndarray | None] = lambda: None,
    excluded: tuple[int, ...] = (),
) -> DecidedTable:
    """The usable table, less the `excluded` volumes. `signal()` gives the scan's `log_levels`, if there are any."""
    notes: list[str] = []
    chosen: dict[str, Any] = {}
    vectors = np.array(stored.vectors, dtype=np.float64)
    lengths = np.linalg.norm(vectors, axis=1)
    has_vector = np.isfinite(lengths) & (lengths > 1e-6)
    if np.mean(lengths > 2) < 0.25:
        has_vector &= ~np.isclose(lengths, _TRACE_LENGTH, rtol=1e-3)
    vectors = unit(np.where(has_vector[:, None], vectors, 0))
    is_out = np.isin(np.arange(len(vectors)), excluded)
    is_void = is_out & ~((stored.bvals >= 0) & np.isfinite(stored.bvals))
    nominal = _in_s_per_mm2(np.where(is_void, 0, stored.bvals), has_vector, notes)
    bvals = np.where(is_out, np.nan, nominal)  # so that an excluded volume is neither weighted nor a b0
    threshold = B0_THRESHOLD if settings.b0_threshold is None else settings.b0_threshold
    weighted = _weighted(bvals, has_vector, threshold)
    levels = signal()

    scaled = np.where(weighted, bvals * lengths**2, bvals)
    if np.any(np.abs(lengths[weighted] - 1) > _SAME_LENGTH):
        known = weighted | (bvals <= threshold)
        columns = bvals[known], scaled[known], vectors[known], weighted[known]
        scales, note = _scaling(settings.b_scaling, *columns, None if levels is None else levels[known])
        chosen["b_scaling"] = "on" if scales else "off"
        notes.append(note)
    stated = nominal
    if chosen.get("b_scaling", settings.b_scaling) == "on":
        bvals, stated = scaled, np.where(has_vector & (nominal > threshold), nominal * lengths**2, nominal)

    if settings.b0_threshold is None and (highest := _highest_reference(bvals, vectors)):
        threshold = chosen["b0_threshold"] = float(np.ceil(highest))
        notes.append(phrase("Volumes with b up to {} s/mm² are taken as the b0s{(--b0-threshold)}.", f"{threshold:g}"))
    weighted = _weighted(bvals, has_vector, threshold)
    dark = np.zeros(len(bvals), bool)
    if levels is not None:
        hidden = _hidden_references(bvals, nominal, weighted, bvals <= threshold, levels)
        if hidden.any():
            bvals = np.where(hidden, 0, bvals)
            notes.append(f"Volumes with a b-value but no direction are as bright as b0s, and are b0s: {_list(hidden)}.")
        if not np.any(bvals <= threshold) and (bright := _references_with_a_vector(vectors, weighted, levels)).any():
            bvals, weighted = np.where(bright, 0, bvals), weighted & ~bright
            cause = f"The table has no b0, but volumes that outshine all others are taken as b0s: {_list(bright)}."
            notes.append(Doubt(f"{cause} If they are, give them b = 0; if they are not, remove them."))
        notes += _doubt_of_order(bvals, weighted, bvals <= threshold, levels)
        dark = _dark_references(bvals, weighted, bvals <= threshold, levels)
        notes += _doubts_of_references(dark, (bvals <= threshold) & ~dark, levels)

    kept = weighted | (bvals <= threshold)
    if (aimless := ~kept & ~is_out).any():
        note = f"Volumes with a b-value but no direction, such as trace images, were left out: {_list(aimless)}."
        is_lowest = not np.any(bvals <= threshold) and bvals[aimless].min() < bvals[weighted].min() - SHELL_GAP
        if is_lowest:
            note += phrase(" If they are the b0s, give {}.", mention("b0_threshold", np.ceil(bvals[aimless].min())))
        notes.append(note)
    kept &= ~dark
    bvals = np.where(is_out, stated, bvals)
    vectors[bvals <= min(threshold, B0_THRESHOLD)] = 0
    table, volumes = GradientTable(bvals, vectors, threshold), np.flatnonzero(kept)
    described = np.flatnonzero((has_vector | table.is_b0) & ~is_void)
    return DecidedTable(table.take(volumes), volumes, notes, chosen, WholeTable(table.take(described), described))


def _list(marked: np.ndarray) -> str:
    return ", ".join(map(str, np.flatnonzero(marked)))


def _weighted(bvals: np.ndarray, has_vector: np.ndarray, threshold: float) -> np.ndarray:
    weighted = has_vector & (bvals > threshold)
    if not weighted.any():
        fix = phrase("Give the table of a diffusion scan, with b in s/mm², or a lower {--b0-threshold}.")
        raise InputError(f"No volume has both a direction and a b-value above {threshold:g}.", fix)
    return weighted


def _in_s_per_mm2(stored: np.ndarray, has_vector: np.ndarray, notes: list[str]) -> np.ndarray:
    bvals = np.array(stored, dtype=np.float64)
    bvals[np.isnan(bvals) & ~has_vector] = 0
    for volume in np.flatnonzero(~((bvals >= 0) & (bvals < _LARGEST_B * 1e6))):
        raise InputError(f"The b-value of volume {volume} is {bvals[volume]:g}.", "Correct the gradient table.")
    if bvals.max() > _LARGEST_B:
        notes.append("The b-values were read as s/m².")
        return bvals / 1e6
    if 0.1 <= bvals.max() <= 20 and has_vector.sum() >= 6:
        notes.append("The b-values were read as ms/µm².")
        return bvals * 1000
    return bvals


def _scaling(
    setting: str,
    kept: np.ndarray,
    scaled: np.ndarray,
    vectors: np.ndarray,
    weighted: np.ndarray,
    levels: np.ndarray | None,
) -> tuple[bool, str]:
    """Whether the b-values are `scaled` by the squared lengths or `kept`, and the sentence that says so."""
    lengths = np.sqrt(scaled[weighted] / kept[weighted])
    is_uniform = np.ptp(lengths) <= 2 * _SAME_LENGTH * lengths.mean()
    if setting != "auto":
        scales, reason, is_sure = setting == "on", "as asked", True
    elif is_uniform:
        diffusivity = None if levels is None else _diffusivity(kept, vectors, levels)
        scales, reason, is_sure = _scaling_of_one_length(float(lengths.mean()), diffusivity)
    elif levels is not None and (verdict := _fits_scaled(kept, scaled, vectors, levels)) is not None:
        scales, reason, is_sure = verdict, "which fits the signal better", True
    else:
        # A scanner shortens vectors to reach lower shells. Longer ones are more often just not normalised, and
        # b-values that rise with the length have been scaled already.
        is_counted = np.ptp(kept[weighted]) > SHELL_GAP and np.corrcoef(kept[weighted], lengths)[0, 1] > 0.9
        scales = bool(lengths.max() <= 1 + _SAME_LENGTH and not is_counted)
        reason, is_sure = "though the signal cannot confirm it", bool(np.abs(lengths - 1).max() < 0.1)
    is_one_number = is_uniform and abs(lengths.mean() - 1) > _SAME_LENGTH
    span = f"{lengths.mean():.3g}" if is_one_number else f"{lengths.min():.3g} to {lengths.max():.3g}"
    action = "Each b-value was scaled by its squared length" if scales else "They were normalised and the b-values kept"
    sentence = f"The gradient vectors are {span} long. {action}, {reason}."
    if setting == "auto":
        sentence += phrase(" For the other reading, give {}.", mention("b_scaling", "off" if scales else "on"))
    return scales, sentence if is_sure else Doubt(sentence)


def _scaling_of_one_length(length: float, diffusivity: float | None) -> tuple[bool, str, bool]:
    """Whether to scale b when all vectors have one length. Both readings fit, so the diffusivity decides."""
    low, high = _LIVING_TISSUE
    if diffusivity is None or low <= diffusivity <= high or not low <= diffusivity / length**2 <= high:
        # MRtrix3 would scale, and for short vectors that is right if they are one shell of a table of several.
        is_sure = length > 1 or (diffusivity is not None and diffusivity / length**2 > _FREE_WATER)
        caveat = "" if is_sure else ", though the signal cannot confirm it"
        return False, f"since one length codes no shells{caveat}", is_sure
    kept, scaled = f"{diffusivity:.2g}", f"{diffusivity / length**2:.2g}"
    if length < 1 or diffusivity > _FREE_WATER:
        return True, f"for a mean diffusivity like living tissue's, {scaled} mm²/s and not {kept}", False
    return False, f"for a mean diffusivity of {kept} mm²/s, though scaling would give {scaled}", False


def _tensor_design(bvals: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The design matrix (V, 7) of the log signal, for xx, yy, zz, xy, xz, yz in µm²/ms and log S0."""
    products = vectors[:, [0, 1, 2, 0, 0, 1]] * vectors[:, [0, 1, 2, 1, 2, 2]] * [1, 1, 1, 2, 2, 2]
    return np.column_stack([-bvals[:, None] / 1000 * products, np.ones(len(bvals))])


def _diffusivity(bvals: np.ndarray, vectors: np.ndarray, levels: np.ndarray) -> float | None:
    """The mean diffusivity in mm²/s, if the table determines one."""
    tensor, _, rank, _ = np.linalg.lstsq(_tensor_design(bvals, vectors), levels, rcond=1e-2)
    return float(tensor[:3].mean() / 1000) if rank == 7 else None


def _fits_scaled(kept: np.ndarray, scaled: np.ndarray, vectors: np.ndarray, levels: np.ndarray) -> bool | None:
    """Whether a tensor fits the signal clearly better with the `scaled` b-values, or with the `kept`; else None."""
    if not np.all(scaled < _LARGEST_B):
        return False
    misfits = []
    for bvals in (kept, scaled):
        design = _tensor_design(bvals, vectors)
        misfits.append(np.std(levels - design @ np.linalg.lstsq(design, levels, rcond=1e-6)[0]) + 2e-3)
    return bool(misfits[1] < misfits[0]) if min(misfits) < _CLEARLY_LESS * max(misfits) else None


def _highest_reference(bvals: np.ndarray, vectors: np.ndarray) -> float | None:
    """The b-value up to which volumes are references, if that is above the usual threshold."""
    low = (bvals > B0_THRESHOLD) & (bvals <= _HIGHEST_REFERENCE)
    higher = bvals[bvals > _HIGHEST_REFERENCE]
    if not low.any() or not len(higher) or higher.max() < 3 * _HIGHEST_REFERENCE:
        return None
    usual = bvals[bvals <= B0_THRESHOLD]
    if len(usual):
        # Beside true b0s, low b-values that stand apart or lead up to others were measured on purpose.
        is_apart = bvals[low].min() - usual.max() > _REFERENCE_SPREAD
        is_shell = len(np.unique(np.abs(vectors[low]).round(2), axis=0)) >= 3
        if (is_apart and is_shell) or higher.min() - bvals[low].max() <= 2 * SHELL_GAP:
            return None
    return float(bvals[low].max())


def _lowest_shell(bvals: np.ndarray, weighted: np.ndarray) -> np.ndarray:
    return weighted & (bvals < bvals[weighted].min() + SHELL_GAP)


def _hidden_references(
    bvals: np.ndarray, nominal: np.ndarray, weighted: np.ndarray, is_b0: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """Which volumes (V,) with a b-value but no direction are b0s. The others are trace images or derived maps."""
    lowest = _lowest_shell(bvals, weighted)
    shell_level, open_ = levels[lowest].mean(), ~weighted & ~is_b0 & ~np.isnan(bvals)
    if not is_b0.any():
        is_bright = levels > max(shell_level + _BRIGHTER, levels[weighted].max())
        # A lower b-value that no shell has cannot be a trace image's, but is too uncertain to count as 0.
        return open_ & is_bright & (nominal > nominal[weighted].min() - SHELL_GAP)
    reference = levels[is_b0].mean()
    loss_of_a_trace = (reference - shell_level) * bvals / bvals[lowest].mean()
    return open_ & (np.abs(levels - reference) < np.minimum(loss_of_a_trace / 3, _DRIFT))


def _references_with_a_vector(vectors: np.ndarray, weighted: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Which volumes (V,) are b0s that were written with a b-value and all with one vector, such as 1 0 0."""
    brightest = np.argmax(np.where(weighted, levels, -np.inf))
    alike = weighted & (np.abs(vectors @ vectors[brightest]) > 0.9999)
    others = weighted & ~alike
    if np.count_nonzero(others) < 24:  # among so few, one direction may lie far more across the fibres than any other
        return np.zeros_like(weighted)
    return alike & (levels > levels[others].max() + _APART)


def _dark_references(bvals: np.ndarray, weighted: np.ndarray, is_b0: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Which of the b0s (V,) are as dark as weighted volumes, while most are not: trace images, or empty volumes."""
    if not is_b0.any():
        return is_b0
    shell_level = levels[_lowest_shell(bvals, weighted)].mean()
    loss = np.quantile(levels[is_b0], 0.5, method="higher") - shell_level
    dark = is_b0 & (loss > _UNEVEN) & (levels < shell_level + min(loss / 3, _APART))
    return dark & (dark.sum() == 1 or 2 * dark.sum() < is_b0.sum())  # half of them are rather a run of lower gain


def _doubts_of_references(dark: np.ndarray, is_b0: np.ndarray, levels: np.ndarray) -> list[str]:
    doubts: list[str] = []
    if dark.any():
        cause = f"Volumes that are b0s in the table, but as dark as the weighted ones, were left out: {_list(dark)}."
        doubts.append(Doubt(f"{cause} They may be trace images. Check that the table is in the order of the volumes."))
    if is_b0.any() and (spread := np.ptp(levels[is_b0])) > _UNEVEN:
        cause = f"The b0s differ in brightness by a factor of {np.exp(spread):.2g}."
        doubts.append(Doubt(f"{cause} If the scan joins runs of different gain, scale them alike first."))
    return doubts


def _doubt_of_order(bvals: np.ndarray, weighted: np.ndarray, is_b0: np.ndarray, levels: np.ndarray) -> list[str]:
    """Doubt a table by which a weighted volume outshines a b0: it is shifted, or another scan's."""
    if not is_b0.any() or not (bright := weighted & (levels > levels[is_b0].mean() + 2 * _BRIGHTER)).any():
        return []
    volume = int(np.argmax(np.where(bright, levels, -np.inf)))
    return [
        Doubt(
            f"Volume {volume} has b = {bvals[volume]:.0f} in the table, but is brighter than the b0s. "
            "Check that the table is this scan's, and in the order of its volumes."
        )
    ]
