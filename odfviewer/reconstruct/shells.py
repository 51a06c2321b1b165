"""What a gradient table allows: which method, which shell and which SH order."""

from __future__ import annotations

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import SHELL_GAP, GradientTable, Shell
from odfviewer.core.sh import coefficient_count
from odfviewer.reconstruct.schemes import distinct

USUAL_ORDER = 8
_BEST_B = 3000.0  # s/mm²: lower has less angular contrast, higher is mostly noise in living tissue


def supported_order(directions: np.ndarray) -> int:
    """The highest order, up to the usual one, with no more coefficients than there are distinct `directions`."""
    count = len(distinct(directions))
    return max(order for order in range(0, USUAL_ORDER + 1, 2) if coefficient_count(order) <= max(count, 1))


def automatic_method(gradients: GradientTable) -> str:
    """CSD for a shell that can show a crossing, GQI for samples spread through q-space, else DTI."""
    shells = gradients.shells
    thin = [shell for shell in shells if np.ptp(gradients.bvals[shell.volumes]) < max(2 * SHELL_GAP, 0.2 * shell.b)]
    order = max((supported_order(gradients.directions[shell.volumes]) for shell in thin), default=0)
    # A Cartesian grid falls into many shells, of which a few reach 15 to 30 directions.
    if order >= (USUAL_ORDER if len(shells) > 5 else 4):
        return "csd"
    spread_out = len(shells) > 3 or len(thin) < len(shells)
    return "gqi" if spread_out and supported_order(gradients.directions) >= 6 else "dti"


def choose_shell(gradients: GradientTable, b: float | None) -> Shell:
    """The shell at about `b`. For None, of the shells that support the highest order, the nearest to b = 3000."""
    shells = gradients.shells
    if b is None:
        return max(shells, key=lambda s: (supported_order(gradients.directions[s.volumes]), -abs(s.b - _BEST_B)))
    nearest = min(shells, key=lambda shell: abs(shell.b - b))
    if abs(nearest.b - b) > max(SHELL_GAP, 0.05 * b):
        raise InputError(f"There is no shell at b = {b:g}.", f"Give --shell one of {list_shells(gradients)}.")
    return nearest


def list_shells(gradients: GradientTable) -> str:
    return ", ".join(f"{shell.b:.0f}" for shell in gradients.shells)
