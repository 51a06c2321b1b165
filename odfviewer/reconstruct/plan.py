"""Which volumes of a scan a method works on, and what it decides on the way."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable, Shell
from odfviewer.core.messages import phrase
from odfviewer.reconstruct.acquisition.schemes import distinct, even_subset
from odfviewer.reconstruct.acquisition.shells import USUAL_ORDER, choose_shell, list_shells
from odfviewer.reconstruct.given_response import GivenResponse

if TYPE_CHECKING:  # the settings list the methods, which are built from a plan
    from odfviewer.reconstruct.settings import ReconstructionSettings


@dataclass
class ReconstructionPlan:
    """What a method is built from, and what it reports back."""

    gradients: GradientTable
    settings: ReconstructionSettings
    sample: Callable[[], np.ndarray]
    given: Mapping[str, GivenResponse]  # by tissue
    shell: Shell | None  # None: every shell
    weighted: np.ndarray  # the diffusion-weighted volumes in use
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    order: int = USUAL_ORDER
    regularization: float | None = None
    constraint: str | None = None
    responses: dict[str, np.ndarray] = field(default_factory=dict)  # by tissue, the rows (R, L) in use

    @property
    def directions(self) -> np.ndarray:
        return self.gradients.directions[self.weighted]

    @property
    def volumes(self) -> np.ndarray:
        return np.union1d(np.flatnonzero(self.gradients.is_b0), self.weighted)

    @property
    def table(self) -> GradientTable:
        return self.gradients.take(self.volumes)

    def limit_order(self, response: np.ndarray) -> None:
        """Lower an automatic SH order to the last one for which the `response` (R, L) has a number."""
        last = 2 * int(np.flatnonzero(response.any(axis=0))[-1])
        if self.settings.lmax is None and last < self.order:
            self.order = last
            self.notes.append(f"The SH order is {last}, where the response ends.")

    def regularize(self, default: float) -> float:
        self.regularization = default if self.settings.regularization is None else self.settings.regularization
        return self.regularization


def make_plan(
    gradients: GradientTable,
    settings: ReconstructionSettings,
    sample: Callable[[], np.ndarray],
    given: Mapping[str, GivenResponse],
    one_shell: bool,
) -> ReconstructionPlan:
    """Choose the shell, if the method or the settings ask for one, and the subset of its directions."""
    covered = [shell for shell in gradients.shells if "wm" in given and given["wm"].names(shell.b)]
    shell = choose_shell(gradients, settings.shell, covered) if one_shell or settings.shell or settings.subset else None
    weighted = shell.volumes if shell else np.flatnonzero(~gradients.is_b0)
    plan = ReconstructionPlan(gradients, settings, sample, given, shell, weighted)
    if shell and settings.shell is None and len(gradients.shells) > 1:
        why = ", since the response has a row for it" if shell is not choose_shell(gradients, None) else ""
        plan.notes.append(f"Of the shells at b = {list_shells(gradients)}, the one at {shell.b:.0f} is used{why}.")
    if settings.subset:
        if settings.subset > len(weighted):
            raise InputError(
                f"A subset of {settings.subset} directions cannot be taken from a shell of {len(weighted)}.",
                phrase("Give {--subset} at most {}.", len(weighted)),
            )
        plan.weighted = weighted[even_subset(plan.directions, settings.subset)]
        plan.notes.append(f"Only {settings.subset} of the shell's {len(weighted)} directions are used.")
    if (count := len(distinct(plan.directions))) < 6:
        raise InputError(
            f"An ODF needs at least 6 different gradient directions, and there {'is' if count == 1 else 'are'} {count}"
            + (f" at b = {shell.b:.0f}." if shell else "."),
            "Check the gradient table"
            + (phrase(", or choose another {--shell}.") if shell and gradients.shells[1:] else "."),
        )
    return plan
