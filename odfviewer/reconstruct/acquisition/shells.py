"""What a gradient table allows: which method, which shell and which SH order."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import SHELL_GAP, GradientTable, Shell
from odfviewer.core.messages import phrase
from odfviewer.core.sh import coefficient_count
from odfviewer.reconstruct.acquisition.schemes import distinct

USUAL_ORDER = 8
_BEST_B = 3000.0  # s/mm²: lower has less angular contrast, higher is mostly noise in living tissue


def supported_order(directions: np.ndarray) -> int:
    """The highest order, up to the usual one, with no more coefficients than there are distinct `directions`."""
    count = len(distinct(directions))
    return max(order for order in range(0, USUAL_ORDER + 1, 2) if coefficient_count(order) <= max(count, 1))


def thin_shells(gradients: GradientTable) -> list[Shell]:
    """The shells that have one b-value, unlike a run of values that merely lie close to their neighbours."""
    return [s for s in gradients.shells if np.ptp(gradients.bvals[s.volumes]) < max(2 * SHELL_GAP, 0.2 * s.b)]


def is_multi_shell(gradients: GradientTable) -> bool:
    """Whether the scan lies on two or more shells, however small, that together can show a crossing."""
    on_shells = len(thin_shells(gradients)) == len(gradients.shells) > 1 and not _is_cartesian(gradients)
    return on_shells and supported_order(gradients.directions[~gradients.is_b0]) >= 4


def _is_cartesian(gradients: GradientTable) -> bool:
    """Whether the samples are whole steps along the three axes that the lowest shell has, as on a grid in q-space."""
    lowest = gradients.shells[0]
    axes = gradients.directions[lowest.volumes]
    steps = (np.sqrt(gradients.bvals / lowest.b)[:, None] * gradients.directions) @ axes.T
    return len(distinct(axes)) == 3 and bool(np.mean(np.abs(steps - np.rint(steps)) < 0.2) > 0.9)


def automatic_method(gradients: GradientTable) -> str:
    """CSD for a shell that can show a crossing, GQI for samples spread through q-space, else DTI."""
    shells, thin = gradients.shells, thin_shells(gradients)
    order = max((supported_order(gradients.directions[shell.volumes]) for shell in thin), default=0)
    # A Cartesian grid falls into many shells, of which a few reach 15 to 30 directions.
    if order >= (USUAL_ORDER if len(shells) > 5 else 4):
        return "csd"
    spread_out = len(shells) > 3 or len(thin) < len(shells)
    return "gqi" if spread_out and supported_order(gradients.directions) >= 6 else "dti"


def choose_shell(gradients: GradientTable, b: float | None, among: Sequence[Shell] = ()) -> Shell:
    """The shell at about `b`. For None, of the shells that support the highest order, the nearest to b = 3000.

    `among` narrows that automatic choice.
    """
    shells = gradients.shells
    if b is None:
        return max(
            among or shells, key=lambda s: (supported_order(gradients.directions[s.volumes]), -abs(s.b - _BEST_B))
        )
    nearest = min(shells, key=lambda shell: abs(shell.b - b))
    if not is_same_shell(nearest.b, b):
        raise InputError(
            f"There is no shell at b = {b:g}.", phrase("Give {--shell} one of {}.", list_shells(gradients))
        )
    return nearest


def is_same_shell(b: float, stated: float) -> bool:
    """Whether a shell's `b` is the one that a user or a file has `stated`, both in s/mm²."""
    return abs(b - stated) <= max(SHELL_GAP, 0.05 * stated)


def list_shells(gradients: GradientTable) -> str:
    return ", ".join(f"{shell.b:.0f}" for shell in gradients.shells)
