"""From a gradient table and settings to a function that reconstructs voxels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.core.sh import coefficient_count
from odfviewer.reconstruct import builders
from odfviewer.reconstruct.plan import make_plan
from odfviewer.reconstruct.qball import Fit
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.shells import USUAL_ORDER, automatic_method, choose_shell, supported_order
from odfviewer.reconstruct.table import METHODS, Method


@dataclass(frozen=True, eq=False)
class Reconstruction:
    basis: ShBasis
    fit: Fit  # signals (M, V) to SH (M, C) float32, world frame; zeros where there is no fit; safe from any thread
    used: dict[str, Any]  # every reconstruction setting as applied, None where it does not apply
    notes: tuple[str, ...]
    response: np.ndarray | None  # CSD's, as the one row (1, L) of an MRtrix3 response file


def prepare(
    gradients: GradientTable,
    settings: ReconstructionSettings,
    sample: Callable[[], np.ndarray],
    response: np.ndarray | None = None,
) -> Reconstruction:
    """`sample()` gives raw signals (M, V) to estimate a response from, unless the rows (R, L) of one are given."""
    if settings.lmax is not None and settings.lmax % 2:
        raise InputError(
            f"The SH order (--lmax) cannot be {settings.lmax}: an ODF has only even orders.",
            f"Give {settings.lmax - 1} or {settings.lmax + 1}.",
        )
    if not gradients.shells:
        raise InputError("Every volume is a b0, so there is nothing to reconstruct.", "Check that b is in s/mm².")
    name = settings.method or _automatic_method(gradients, settings)
    method = METHODS[name]
    plan = make_plan(gradients, settings, sample, response, method.one_shell)
    _check_b_values(method, plan.table)
    if settings.method is None and method.why_automatic:
        plan.notes.insert(0, method.why_automatic)
    unused = [row for row in ReconstructionSettings.table().values() if row.name not in method.settings]
    if ignored := [row.flag for row in unused if getattr(settings, row.name) is not None]:
        plan.notes.append(f"Ignored, since the method is {method.label}: {', '.join(ignored)}.")
    # AQBI's smoothing copes with a subset, and the comparison with the whole shell is fair only at one order.
    counted = plan.shell.volumes if name == "aqbi" and plan.shell else plan.weighted
    supported = supported_order(gradients.directions[counted]) if method.order_from_directions else USUAL_ORDER
    plan.order = settings.lmax or supported
    if settings.lmax is None and supported < USUAL_ORDER:
        plan.notes.append(f"The SH order is {supported}, the highest that the number of directions supports.")

    fit = getattr(builders, name)(plan)
    used = {
        "method": name,
        "shell": float(round(plan.shell.b)) if plan.shell else None,
        "lmax": plan.order,
        "regularization": plan.regularization,
        "subset": settings.subset and len(plan.weighted),
        "recovery": settings.recovery,
    } | dict.fromkeys(row.name for row in unused)
    guarded = _guarded(fit, plan.volumes, coefficient_count(plan.order))
    return Reconstruction(ShBasis(plan.order), guarded, used, tuple(plan.notes), plan.response)


def _automatic_method(gradients: GradientTable, settings: ReconstructionSettings) -> str:
    if settings.recovery:
        return "aqbi"
    if settings.shell is not None:
        volumes = choose_shell(gradients, settings.shell).volumes
        gradients = GradientTable(gradients.bvals[volumes], gradients.directions[volumes])
    return automatic_method(gradients)


def _check_b_values(method: Method, table: GradientTable) -> None:
    if table.is_b0.any():
        return
    others = [name for name, row in METHODS.items() if not row.needs_b0 and row.b_values == 1]
    fix = f"Use --method {', '.join(others[:-1])} or {others[-1]}, which do without."
    if method.needs_b0:
        raise InputError(f"{method.label} needs a b0 volume, and the scan has none.", fix)
    if len(table.shells) < method.b_values and np.ptp(table.bvals) <= table.shells[0].b / 2:
        raise InputError(f"{method.label} needs a b0 volume or a second shell, and has neither.", fix)


def _guarded(fit: Fit, volumes: np.ndarray, width: int) -> Fit:
    """`fit` on the voxels whose `volumes` are finite and not all dark, with zeros for the others."""

    def guarded(signals: np.ndarray) -> np.ndarray:
        signals = np.asarray(signals, dtype=np.float32)
        in_use = signals if len(volumes) == signals.shape[1] else signals[:, volumes]
        usable = np.isfinite(in_use).all(axis=1) & (in_use > 0).any(axis=1)
        odfs = np.zeros((len(signals), width), np.float32)
        if usable.any():
            with np.errstate(all="ignore"):
                odfs[usable] = fit(signals if usable.all() else signals[usable])
            odfs[~(np.isfinite(odfs).all(axis=1) & (odfs[:, 0] > 0))] = 0
        return odfs

    return guarded
