"""From a gradient table and settings to a function that reconstructs voxels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable, Shell
from odfviewer.core.sh import coefficient_count
from odfviewer.reconstruct import dipy_models, qball
from odfviewer.reconstruct.qball import Fit
from odfviewer.reconstruct.recovery import RECOVERIES
from odfviewer.reconstruct.response import estimate_response, fiber_eigenvalues, response_of_shell
from odfviewer.reconstruct.schemes import distinct, even_subset
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.shells import USUAL_ORDER, automatic_method, choose_shell, list_shells, supported_order
from odfviewer.reconstruct.tensor import determines_tensor


@dataclass(frozen=True, eq=False)
class Reconstruction:
    basis: ShBasis
    fit: Fit  # signals (M, V) to SH (M, C) float32, world frame; zeros where there is no fit; safe from any thread
    used: dict[str, Any]  # every reconstruction setting as applied, None where it does not apply
    notes: tuple[str, ...]
    response: np.ndarray | None  # CSD's, as the one row (1, L) of an MRtrix3 response file


@dataclass
class _Plan:
    """What a method is built from, and what it reports back."""

    gradients: GradientTable
    settings: ReconstructionSettings
    sample: Callable[[], np.ndarray]
    given_response: np.ndarray | None
    shell: Shell | None  # None: every shell
    weighted: np.ndarray  # the diffusion-weighted volumes in use
    notes: list[str] = field(default_factory=list)
    order: int = USUAL_ORDER
    regularization: float | None = None
    response: np.ndarray | None = None

    @property
    def directions(self) -> np.ndarray:
        return self.gradients.directions[self.weighted]

    @property
    def volumes(self) -> np.ndarray:
        return np.union1d(np.flatnonzero(self.gradients.is_b0), self.weighted)

    @property
    def table(self) -> GradientTable:
        return GradientTable(self.gradients.bvals[self.volumes], self.gradients.directions[self.volumes])

    def regularize(self, default: float) -> float:
        self.regularization = default if self.settings.regularization is None else self.settings.regularization
        return self.regularization

    def need_b0(self, method: str) -> None:
        if not self.gradients.is_b0.any():
            raise InputError(
                f"{method} needs a b0 volume, and the scan has none.", "Use --method csd or aqbi, which do without."
            )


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
    method = settings.method or _automatic_method(gradients, settings)
    build, one_shell = _METHODS[method]
    plan = _select_volumes(gradients, settings, sample, response, one_shell)
    if settings.method is None and method in _WHY_AUTOMATIC:
        plan.notes.insert(0, _WHY_AUTOMATIC[method])
    if settings.recovery and method != "aqbi":
        plan.notes.append("Signal recovery was left out: it applies to AQBI only.")
    # AQBI's smoothing copes with a subset, and the comparison with the whole shell is fair only at one order.
    counted = plan.shell.volumes if method == "aqbi" and plan.shell else plan.weighted
    supported = supported_order(gradients.directions[counted]) if method in ("aqbi", "csa", "csd") else USUAL_ORDER
    plan.order = settings.lmax or supported
    if settings.lmax is None and supported < USUAL_ORDER:
        plan.notes.append(f"The SH order is {supported}, the highest that the number of directions supports.")

    fit = build(plan)
    used = {
        "method": method,
        "shell": float(round(plan.shell.b)) if plan.shell else None,
        "lmax": plan.order,
        "regularization": plan.regularization,
        "subset": settings.subset and len(plan.weighted),
        "recovery": settings.recovery if method == "aqbi" else None,
    }
    guarded = _guarded(fit, plan.volumes, coefficient_count(plan.order))
    return Reconstruction(ShBasis(plan.order), guarded, used, tuple(plan.notes), plan.response)


def _automatic_method(gradients: GradientTable, settings: ReconstructionSettings) -> str:
    if settings.recovery:
        return "aqbi"
    if settings.shell is not None:
        volumes = choose_shell(gradients, settings.shell).volumes
        gradients = GradientTable(gradients.bvals[volumes], gradients.directions[volumes])
    return automatic_method(gradients)


def _select_volumes(
    gradients: GradientTable,
    settings: ReconstructionSettings,
    sample: Callable[[], np.ndarray],
    response: np.ndarray | None,
    one_shell: bool,
) -> _Plan:
    shell = choose_shell(gradients, settings.shell) if one_shell or settings.shell or settings.subset else None
    weighted = shell.volumes if shell else np.flatnonzero(~gradients.is_b0)
    plan = _Plan(gradients, settings, sample, response, shell, weighted)
    if shell and settings.shell is None and len(gradients.shells) > 1:
        plan.notes.append(f"Of the shells at b = {list_shells(gradients)}, the one at {shell.b:.0f} is used.")
    if settings.subset:
        if settings.subset > len(weighted):
            raise InputError(
                f"A subset of {settings.subset} directions cannot be taken from a shell of {len(weighted)}.",
                f"Give --subset at most {len(weighted)}.",
            )
        plan.weighted = weighted[even_subset(plan.directions, settings.subset)]
        plan.notes.append(f"Only {settings.subset} of the shell's {len(weighted)} directions are used.")
    if (count := len(distinct(plan.directions))) < 6:
        raise InputError(
            f"An ODF needs at least 6 different gradient directions, and there {'is' if count == 1 else 'are'} {count}"
            + (f" at b = {shell.b:.0f}." if shell else "."),
            "Check the gradient table" + (", or choose another --shell." if shell and gradients.shells[1:] else "."),
        )
    return plan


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


def _on_attenuation(plan: _Plan, fit: Fit) -> Fit:
    """`fit` of the shell's signal over the mean b0, negative values counting as 0."""
    b0_volumes, weighted = np.flatnonzero(plan.gradients.is_b0), plan.weighted

    def fit_signals(signals: np.ndarray) -> np.ndarray:
        signals = np.maximum(signals, 0)
        b0 = signals[:, b0_volumes if len(b0_volumes) else weighted].mean(axis=1, keepdims=True)
        return fit(signals[:, weighted] / np.where(b0 > 0, b0, 1)) * (b0 > 0)

    return fit_signals


def _aqbi(plan: _Plan) -> Fit:
    if not plan.gradients.is_b0.any():
        plan.notes.append("There is no b0, so each voxel is scaled by its mean signal.")
    smoothing = plan.regularize(qball.SMOOTHING)
    if not plan.settings.recovery:
        return _on_attenuation(plan, qball.aqbi(plan.directions, plan.order, smoothing))
    recovery = RECOVERIES[plan.settings.recovery](plan.directions)
    plan.notes.append(f"The signal is estimated along {len(recovery.directions) - len(plan.weighted)} more directions.")
    fit = qball.aqbi(recovery.directions, plan.order, smoothing, recovery.weights)
    return _on_attenuation(plan, lambda attenuation: fit(recovery.recover(attenuation)))


def _csa(plan: _Plan) -> Fit:
    plan.need_b0("CSA")
    return _on_attenuation(plan, qball.csa(plan.directions, plan.order, plan.regularize(qball.SMOOTHING)))


def _response(plan: _Plan, order: int) -> np.ndarray:
    assert plan.shell is not None
    if plan.given_response is not None:
        return response_of_shell(plan.given_response, plan.gradients, plan.shell)
    response, note = estimate_response(plan.sample()[:, plan.weighted], plan.directions, order)
    plan.notes.append(note)
    return response


def _csd(plan: _Plan) -> Fit:
    from odfviewer.reconstruct.csd import Deconvolution  # imports numba

    response = _response(plan, plan.order)
    if plan.settings.lmax is None and 2 * (len(response) - 1) < plan.order:
        plan.order = 2 * (len(response) - 1)
        plan.notes.append(f"The SH order is {plan.order}, where the response ends.")
    plan.response = response[None]
    deconvolve, weighted = Deconvolution(plan.directions, response, plan.order, plan.regularize(1.0)), plan.weighted
    return lambda signals: deconvolve(signals[:, weighted])


def _on_volumes(plan: _Plan, fit: Fit) -> Fit:
    volumes = plan.volumes
    return lambda signals: fit(signals[:, volumes])


def _dti(plan: _Plan) -> Fit:
    if not determines_tensor(plan.table):
        plan.need_b0("DTI")
        raise InputError("The gradient directions lie in a plane or on a cone.", "Check the gradient table.")
    return _on_volumes(plan, dipy_models.dti(plan.table, plan.order))


def _gqi(plan: _Plan) -> Fit:
    return _on_volumes(plan, dipy_models.gqi(plan.table, plan.order))


def _sfm(plan: _Plan) -> Fit:
    assert plan.shell is not None
    plan.need_b0("SFM")
    eigenvalues = fiber_eigenvalues(_response(plan, USUAL_ORDER), plan.shell.b)
    return _on_volumes(plan, dipy_models.sfm(plan.table, plan.order, eigenvalues))


# name: (its builder, whether it works on one shell)
_METHODS: dict[str, tuple[Callable[[_Plan], Fit], bool]] = {
    "aqbi": (_aqbi, True),
    "csa": (_csa, True),
    "csd": (_csd, True),
    "dti": (_dti, False),
    "gqi": (_gqi, False),
    "sfm": (_sfm, True),
}
_WHY_AUTOMATIC = {
    "dti": "DTI is used, because there are too few directions on a shell to show crossings.",
    "gqi": "GQI is used, because the samples are spread through q-space and not on a shell.",
}
