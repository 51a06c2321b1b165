"""For each method of `table.METHODS`, the function of that name that makes its fit from a plan."""

from __future__ import annotations

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.reconstruct import dipy_models, qball
from odfviewer.reconstruct.plan import Plan
from odfviewer.reconstruct.qball import Fit
from odfviewer.reconstruct.recovery import RECOVERIES
from odfviewer.reconstruct.response import estimate_response, fiber_eigenvalues, response_of_shell
from odfviewer.reconstruct.shells import USUAL_ORDER
from odfviewer.reconstruct.tensor import determines_tensor


def _on_attenuation(plan: Plan, fit: Fit) -> Fit:
    """`fit` of the shell's signal over the mean b0, negative values counting as 0."""
    b0_volumes, weighted = np.flatnonzero(plan.gradients.is_b0), plan.weighted

    def fit_signals(signals: np.ndarray) -> np.ndarray:
        signals = np.maximum(signals, 0)
        b0 = signals[:, b0_volumes if len(b0_volumes) else weighted].mean(axis=1, keepdims=True)
        return fit(signals[:, weighted] / np.where(b0 > 0, b0, 1)) * (b0 > 0)

    return fit_signals


def aqbi(plan: Plan) -> Fit:
    if not plan.gradients.is_b0.any():
        plan.notes.append("There is no b0, so each voxel is scaled by its mean signal.")
    smoothing = plan.regularize(qball.SMOOTHING)
    if not plan.settings.recovery:
        return _on_attenuation(plan, qball.aqbi(plan.directions, plan.order, smoothing))
    recovery = RECOVERIES[plan.settings.recovery](plan.directions)
    plan.notes.append(f"The signal is estimated along {len(recovery.directions) - len(plan.weighted)} more directions.")
    fit = qball.aqbi(recovery.directions, plan.order, smoothing, recovery.weights)
    return _on_attenuation(plan, lambda attenuation: fit(recovery.recover(attenuation)))


def csa(plan: Plan) -> Fit:
    return _on_attenuation(plan, qball.csa(plan.directions, plan.order, plan.regularize(qball.SMOOTHING)))


def _response(plan: Plan, order: int) -> np.ndarray:
    assert plan.shell is not None
    if plan.given_response is not None:
        return response_of_shell(plan.given_response, plan.gradients, plan.shell)
    response, note = estimate_response(plan.sample()[:, plan.weighted], plan.directions, order)
    plan.notes.append(note)
    return response


def csd(plan: Plan) -> Fit:
    from odfviewer.reconstruct.csd import Deconvolution  # imports numba

    response = _response(plan, plan.order)
    if plan.settings.lmax is None and 2 * (len(response) - 1) < plan.order:
        plan.order = 2 * (len(response) - 1)
        plan.notes.append(f"The SH order is {plan.order}, where the response ends.")
    plan.response = response[None]
    deconvolve, weighted = Deconvolution(plan.directions, response, plan.order, plan.regularize(1.0)), plan.weighted
    return lambda signals: deconvolve(signals[:, weighted])


def _on_volumes(plan: Plan, fit: Fit) -> Fit:
    volumes = plan.volumes
    return lambda signals: fit(signals[:, volumes])


def dti(plan: Plan) -> Fit:
    if not determines_tensor(plan.table):
        raise InputError("The gradient directions lie in a plane or on a cone.", "Check the gradient table.")
    return _on_volumes(plan, dipy_models.dti(plan.table, plan.order))


def gqi(plan: Plan) -> Fit:
    return _on_volumes(plan, dipy_models.gqi(plan.table, plan.order))


def sfm(plan: Plan) -> Fit:
    assert plan.shell is not None
    eigenvalues = fiber_eigenvalues(_response(plan, USUAL_ORDER), plan.shell.b)
    return _on_volumes(plan, dipy_models.sfm(plan.table, plan.order, eigenvalues))
