"""The reconstruction methods. To add one, write a function here that makes its fit from a plan, under `@_method`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.reconstruct import dipy_models, qball
from odfviewer.reconstruct.acquisition.recovery import RECOVERIES
from odfviewer.reconstruct.acquisition.shells import USUAL_ORDER, supported_order
from odfviewer.reconstruct.csd.response import estimate_response, fiber_eigenvalues
from odfviewer.reconstruct.csd.single_tissue import Deconvolution
from odfviewer.reconstruct.plan import ReconstructionPlan
from odfviewer.reconstruct.qball import Fit
from odfviewer.reconstruct.tensor import determines_tensor, tensor_fit, tensor_odf
from odfviewer.reconstruct.tissues import tissue_fit

_OF_EVERY_METHOD = ("method", "shell", "lmax", "subset")
Builder = Callable[[ReconstructionPlan], Fit]


@dataclass(frozen=True)
class Method:
    build: Builder
    label: str  # in menus and titles
    name: str  # as it follows "reconstructed by" in a paper
    paper: str
    own_settings: tuple[str, ...] = ()
    one_shell: bool = True  # otherwise it uses them all, unless one is chosen
    needs_b0: bool = False
    b_values: int = 1  # the fewest that it needs, a b0 counting as one
    has_fractions: bool = False  # its fit gives three tissue fractions after the SH

    @property
    def settings(self) -> tuple[str, ...]:
        """The names of all the reconstruction settings that apply to it."""
        return (*_OF_EVERY_METHOD, *self.own_settings)


METHODS: dict[str, Method] = {}


def _method(*description: Any, **traits: Any) -> Callable[[Builder], Builder]:
    """Enter a function in `METHODS` under its own name. The arguments are those of `Method` after the first."""

    def enter(build: Builder) -> Builder:
        METHODS[build.__name__] = Method(build, *description, **traits)
        return build

    return enter


@_method("AQBI", "analytical q-ball imaging", "Descoteaux et al. 2007", ("regularization", "recovery"))
def aqbi(plan: ReconstructionPlan) -> Fit:
    assert plan.shell is not None
    # Its smoothing copes with a subset, and the comparison with the whole shell is fair only at one order.
    _follow_directions(plan, plan.gradients.directions[plan.shell.volumes])
    if not plan.gradients.is_b0.any():
        plan.notes.append("There is no b0, so each voxel is scaled by its mean signal.")
    smoothing = plan.regularize(qball.SMOOTHING)
    if not plan.settings.recovery:
        return _on_attenuation(plan, qball.aqbi(plan.directions, plan.order, smoothing))
    recovery = RECOVERIES[plan.settings.recovery](plan.directions)
    plan.notes.append(f"The signal is estimated along {len(recovery.directions) - len(plan.weighted)} more directions.")
    fit = qball.aqbi(recovery.directions, plan.order, smoothing, recovery.weights)
    return _on_attenuation(plan, lambda attenuation: fit(recovery.recover(attenuation)))


@_method("CSA", "constant-solid-angle q-ball imaging", "Aganj et al. 2010", ("regularization",), needs_b0=True)
def csa(plan: ReconstructionPlan) -> Fit:
    _follow_directions(plan, plan.directions)
    return _on_attenuation(plan, qball.csa(plan.directions, plan.order, plan.regularize(qball.SMOOTHING)))


@_method(
    "CSD", "constrained spherical deconvolution", "Tournier et al. 2007", ("regularization", "response", "constraint")
)
def csd(plan: ReconstructionPlan) -> Fit:
    plan.constraint = plan.settings.constraint or "dipy"
    if plan.constraint == "dipy":  # MRtrix3 lets the constraint make up for missing directions
        _follow_directions(plan, plan.directions)
    response, weighted = _response(plan, plan.order), plan.weighted
    plan.responses["wm"] = response[None]
    plan.limit_order(response[None])
    deconvolve = Deconvolution(plan.directions, response, plan.order, plan.regularize(1.0), plan.constraint)
    return lambda signals: deconvolve(signals[:, weighted])


@_method("DTI", "diffusion tensor imaging", "Basser et al. 1994", one_shell=False, b_values=2)
def dti(plan: ReconstructionPlan) -> Fit:
    if not determines_tensor(plan.table):
        raise InputError("The gradient directions lie in a plane or on a cone.", "Check the gradient table.")
    fit, order = tensor_fit(plan.table), plan.order
    return _on_volumes(plan, lambda signals: tensor_odf(fit(signals), order))


@_method("GQI", "generalised q-sampling imaging", "Yeh et al. 2010", one_shell=False)
def gqi(plan: ReconstructionPlan) -> Fit:
    return _on_volumes(plan, dipy_models.gqi(plan.table, plan.order))


@_method(
    "MSMT-CSD",
    "multi-shell multi-tissue constrained spherical deconvolution",
    "Jeurissen et al. 2014",
    ("response", "response_gm", "response_csf"),
    one_shell=False,
    b_values=2,
    has_fractions=True,
)
def msmt(plan: ReconstructionPlan) -> Fit:
    return tissue_fit(plan)


@_method("SFM", "the sparse fascicle model", "Rokem et al. 2015", ("response",), needs_b0=True)
def sfm(plan: ReconstructionPlan) -> Fit:
    assert plan.shell is not None
    eigenvalues = fiber_eigenvalues(_response(plan, USUAL_ORDER), plan.shell.b)
    return _on_volumes(plan, dipy_models.sfm(plan.table, plan.order, eigenvalues))


def _follow_directions(plan: ReconstructionPlan, directions: np.ndarray) -> None:
    """Lower an automatic SH order to what `directions` (N, 3) support."""
    if plan.settings.lmax is None and (supported := supported_order(directions)) < plan.order:
        plan.order = supported
        plan.notes.append(f"The SH order is {supported}, the highest that the number of directions supports.")


def _response(plan: ReconstructionPlan, order: int) -> np.ndarray:
    """White matter's response (L,) at the plan's shell, as given or else estimated."""
    assert plan.shell is not None
    if given := plan.given.get("wm"):
        if given.shells is None and len(given.rows) == 1 < len(plan.gradients.shells):
            plan.notes.append(f"The response names no shell, and is taken to be that of b = {plan.shell.b:.0f}.")
        return given.fiber_rows(plan.gradients, [plan.shell.b])[0]
    response, note = estimate_response(plan.sample()[:, plan.weighted], plan.directions, order)
    plan.notes.append(note)
    return response


def _on_attenuation(plan: ReconstructionPlan, fit: Fit) -> Fit:
    """`fit` of the shell's signal over the mean b0, negative values counting as 0."""
    b0_volumes, weighted = np.flatnonzero(plan.gradients.is_b0), plan.weighted

    def fit_signals(signals: np.ndarray) -> np.ndarray:
        signals = np.maximum(signals, 0)
        b0 = signals[:, b0_volumes if len(b0_volumes) else weighted].mean(axis=1, keepdims=True)
        return fit(signals[:, weighted] / np.where(b0 > 0, b0, 1)) * (b0 > 0)

    return fit_signals


def _on_volumes(plan: ReconstructionPlan, fit: Fit) -> Fit:
    volumes = plan.volumes
    return lambda signals: fit(signals[:, volumes])
