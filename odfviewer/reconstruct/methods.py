"""From a gradient table and settings to a function that reconstructs voxels."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.core.messages import join_messages, mention, phrase
from odfviewer.core.sh import coefficient_count
from odfviewer.reconstruct.acquisition.shells import USUAL_ORDER, automatic_method, choose_shell, is_multi_shell
from odfviewer.reconstruct.acquisition.spread import spread_doubt
from odfviewer.reconstruct.given_response import GivenResponse
from odfviewer.reconstruct.plan import make_plan
from odfviewer.reconstruct.qball import Fit
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.table import METHODS, Method
from odfviewer.reconstruct.tissues import TISSUES


@dataclass(frozen=True, eq=False)
class Reconstruction:
    basis: ShBasis
    fit: Fit  # signals (M, V) to SH (M, C) float32, world frame; zeros where there is no fit; safe from any thread
    used: dict[str, Any]  # every reconstruction setting as applied, None where it does not apply
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    responses: Mapping[str, np.ndarray]  # by tissue, as the rows (R, L) of an MRtrix3 response file
    fit_with_fractions: Fit | None  # to (M, C + 3): the SH, then the shares of `TISSUES`, NaN for one not fitted

    @property
    def response(self) -> np.ndarray | None:
        """White matter's response (R, L), if the method deconvolves one."""
        return self.responses.get("wm")


def prepare(
    gradients: GradientTable,
    settings: ReconstructionSettings,
    sample: Callable[[], np.ndarray],
    response: np.ndarray | Mapping[str, GivenResponse] | None = None,
) -> Reconstruction:
    """Choose and set up the reconstruction of a scan with these `gradients`.

    `sample()` gives raw signals (M, V) to estimate responses from, unless they are given.

    `response` holds the given ones by tissue, or is just the rows (R, L) of white matter's.
    """
    if settings.lmax is not None and settings.lmax % 2:
        raise InputError(
            phrase("The SH order{(--lmax)} cannot be {}: an ODF has only even orders.", settings.lmax),
            f"Give {settings.lmax - 1} or {settings.lmax + 1}.",
        )
    if not gradients.shells:
        raise InputError("Every volume is a b0, so there is nothing to reconstruct.", "Check that b is in s/mm².")
    name, reasons = (settings.method, []) if settings.method else _automatic_method(gradients, settings)
    method = METHODS[name]
    if isinstance(response, np.ndarray):
        response = {"wm": GivenResponse(np.atleast_2d(response).astype(np.float64))}
    given = response if response and "response" in method.settings else {}
    plan = make_plan(gradients, settings, sample, given, method.one_shell)
    _check_b_values(method, plan.table)
    unused = [row for row in ReconstructionSettings.table().values() if row.name not in method.settings]
    if ignored := [mention(row.name) for row in unused if getattr(settings, row.name) is not None]:
        plan.notes.append(phrase("Ignored, since the method is {}: {}.", method.label, join_messages(", ", ignored)))
    plan.order = settings.lmax or USUAL_ORDER

    of_scan = spread_doubt(gradients.directions[~gradients.is_b0])
    if doubt := of_scan or spread_doubt(plan.directions, "the ODFs of this shell"):
        plan.doubts.append(doubt)

    fit = method.build(plan)
    used = {
        "method": name,
        "shell": float(round(plan.shell.b)) if plan.shell else None,
        "lmax": plan.order,
        "regularization": plan.regularization,
        "constraint": plan.constraint,
        "subset": settings.subset and len(plan.weighted),
        "recovery": settings.recovery,
    } | dict.fromkeys(row.name for row in unused)
    count = coefficient_count(plan.order)
    guarded = _guarded(fit, plan.volumes, count, len(TISSUES) * method.has_fractions)
    return Reconstruction(
        ShBasis(plan.order),
        lambda signals: np.ascontiguousarray(guarded(signals)[:, :count]),
        used,
        (*reasons, *plan.notes),
        tuple(plan.doubts),
        plan.responses,
        guarded if method.has_fractions else None,
    )


def _automatic_method(gradients: GradientTable, settings: ReconstructionSettings) -> tuple[str, list[str]]:
    """Its name, and a note that says why, unless it is the usual one."""
    if settings.recovery:
        return "aqbi", []
    if settings.shell is not None:
        gradients = gradients.take(choose_shell(gradients, settings.shell).volumes)
    name = automatic_method(gradients)
    if name == "csd":
        return name, []
    why: str
    if is_multi_shell(gradients):
        why = phrase(
            "each of the {} shells is too small for CSD. {--method msmt} fits them together", len(gradients.shells)
        )
    elif name == "gqi":
        why = "the samples are spread through q-space and not on a shell"
    else:
        why = "there are too few directions on a shell to show crossings"
    return name, [phrase("{} is used, because {}.", METHODS[name].label, why)]


def _check_b_values(method: Method, table: GradientTable) -> None:
    if table.is_b0.any():
        return
    others = [name for name, row in METHODS.items() if not row.needs_b0 and row.b_values == 1]
    fix = phrase("Use {--method} {} or {}, which do without.", ", ".join(others[:-1]), others[-1])
    if method.needs_b0:
        raise InputError(f"{method.label} needs a b0 volume, and the scan has none.", fix)
    if len(table.shells) < method.b_values and np.ptp(table.bvals) <= table.shells[0].b / 2:
        raise InputError(f"{method.label} needs a b0 volume or a second shell, and has neither.", fix)


def _guarded(fit: Fit, volumes: np.ndarray, count: int, fractions: int) -> Fit:
    """`fit` on the voxels whose `volumes` are finite and not all dark. Others get `count` 0s and NaN `fractions`."""

    def guarded(signals: np.ndarray) -> np.ndarray:
        signals = np.asarray(signals, dtype=np.float32)
        in_use = signals if len(volumes) == signals.shape[1] else signals[:, volumes]
        usable = np.isfinite(in_use).all(axis=1) & (in_use > 0).any(axis=1)
        fitted = np.zeros((len(signals), count + fractions), np.float32)
        fitted[:, count:] = np.nan
        if usable.any():
            with np.errstate(all="ignore"):
                fitted[usable] = fit(signals if usable.all() else signals[usable])
            odfs = fitted[:, :count]
            odfs[~(np.isfinite(odfs).all(axis=1) & (odfs[:, 0] > 0))] = 0
        return fitted

    return guarded
