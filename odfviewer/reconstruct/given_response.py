"""A response that the user gave, and which of its rows belongs to which b-value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import B0_THRESHOLD, GradientTable
from odfviewer.core.messages import phrase
from odfviewer.reconstruct.acquisition.shells import is_same_shell, list_shells

_ESTIMATE = "or give no response, to have it estimated"


@dataclass(frozen=True, eq=False)
class GivenResponse:
    """The `rows` (R, L) of m = 0 SH coefficients, the b-value of each in s/mm² where it is stated, and the file."""

    rows: np.ndarray
    shells: tuple[float, ...] | None = None
    path: str | None = None

    def names(self, b: float) -> bool:
        """Whether the file says that it has a row for `b`."""
        return any(is_same_shell(b, stated) for stated in self.shells or ())

    def rows_for(self, gradients: GradientTable, b_values: Sequence[float]) -> np.ndarray:
        """The rows (B, L) for `b_values`, each 0 or that of a shell of `gradients`.

        Where the file states no b-values, its rows are those of the scan's shells in rising order, after any b0.
        """
        if self.shells is not None:
            stated = np.array(self.shells)
            stated[stated <= gradients.b0_threshold] = 0  # lightly weighted references are the b0 all the same
            nearest = [int(np.argmin(np.abs(stated - b))) for b in b_values]
            if missing := [b for b, row in zip(b_values, nearest, strict=True) if not is_same_shell(b, stated[row])]:
                raise InputError(
                    f"The response is for b = {_listed(self.shells)}, and has no row for b = {_listed(missing)}.",
                    phrase(
                        "Give one for this scan's shells ({}), or another {--shell}, {}.",
                        list_shells(gradients),
                        _ESTIMATE,
                    ),
                    self.path,
                )
            return self.rows[nearest]
        levels = [0.0, *(shell.b for shell in gradients.shells)]
        if len(self.rows) == len(b_values) and (len(b_values) == 1 or len(self.rows) < len(levels) - 1):
            return self.rows
        is_round = np.all(np.abs(self.rows[:, 1:]) < 1e-3 * self.rows[:, :1], axis=1)
        has_b0 = is_round[0] and not is_round[-1]
        if len(self.rows) == len(levels) or (len(self.rows) == len(levels) - 1 and 0 not in b_values and not has_b0):
            return self.rows[[levels.index(b) - len(levels) for b in b_values]]
        references = gradients.bvals[gradients.is_b0]
        if (
            len(self.rows) == len(levels) + 1
            and len(references)
            and references.min() <= B0_THRESHOLD < references.max()
        ):
            return self.rows[[levels.index(b) + (b > 0) for b in b_values]]  # the weighted references have their own
        raise InputError(
            f"The response has {len(self.rows)} row{'s' * (len(self.rows) > 1)}, "
            f"{'the first for a b0, ' * bool(has_b0)}"
            f"but the scan has b = {_listed(levels[not gradients.is_b0.any() :])}.",
            f"Give a response with {'one row, or one' if len(b_values) == 1 else 'a row'} for each, "
            f"or name its b-values in a '# Shells:' line, {_ESTIMATE}.",
            self.path,
        )

    def fiber_rows(self, gradients: GradientTable, b_values: Sequence[float]) -> np.ndarray:
        """`rows_for`, checked to be those of white matter. The last of `b_values` is the highest."""
        rows = self.rows_for(gradients, b_values)
        if rows.shape[1] < 2 or not np.isfinite(rows).all() or rows[-1, 0] <= 0 or rows[-1, 1] >= 0:
            raise InputError(
                "The response is not that of a fibre, whose first number is positive and whose second is negative.",
                phrase("Give {--response} the white-matter response, {}.", _ESTIMATE),
                self.path,
            )
        return rows[:, : np.flatnonzero(rows.any(axis=0))[-1] + 1]

    def isotropic_rows(self, gradients: GradientTable, b_values: Sequence[float]) -> np.ndarray:
        """`rows_for` as (B, 1), checked to be those of a tissue that is the same in every direction."""
        rows = self.rows_for(gradients, b_values)
        if np.any(np.abs(rows[:, 1:]) > 0.05 * rows[:, :1]):
            raise InputError(
                "The response depends on direction, as that of grey matter or free water does not.",
                phrase("Give white matter's to {--response}, and here a file with one number in each row."),
                self.path,
            )
        return rows[:, :1]


def _listed(b_values: Sequence[float]) -> str:
    return ", ".join(f"{b:.0f}" for b in b_values)
