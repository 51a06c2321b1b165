"""The result of an evaluation: a mean with its interval for each method, angle, SNR and measure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from odfviewer.measures.lobes.scoring import Score
from odfviewer.workflows.evaluation.recipe import NO_NOISE, Recipe

RESOLVING_SHARE = 0.8  # of the trials must succeed for an angle to count as resolved


class Row(NamedTuple):
    """One point of a curve. `low` to `high` is the 95% interval of the mean. NaN: too few trials had a value."""

    method: str
    angle: float
    snr: float  # inf for no noise
    measure: str
    mean: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Evaluation:
    recipe: Recipe  # with its angles and SNRs in rising order, and nothing twice
    rows: tuple[Row, ...]
    labels: Mapping[str, str]  # of the methods that worked, by name
    measures: Mapping[str, Score]  # the label, help and unit of each measure that has rows, by name
    used: Mapping[str, Mapping[str, object]]  # by method, the reconstruction settings as applied
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()  # why a method, or one of its measures, has no rows

    def curve(self, method: str, measure: str, snr: float | None = None, angle: float | None = None) -> list[Row]:
        """The rows of one method and measure, at one `snr` or one `angle`."""
        return [
            row
            for row in self.rows
            if (row.method, row.measure) == (method, measure) and snr in (None, row.snr) and angle in (None, row.angle)
        ]

    def resolved_angles(self, method: str, snr: float) -> list[float]:
        """The angles, rising, at which the method finds all fibres and no others in `RESOLVING_SHARE` of the trials."""
        return [row.angle for row in self.curve(method, "success", snr) if row.mean >= RESOLVING_SHARE]

    def sentences(self) -> list[str]:
        """A sentence for each method on the smallest angle that it resolves, and one on what that means."""
        if self.recipe.simulation.fibers == 1:
            return ["A single fibre was simulated, so there is no angle to resolve."]
        said = []
        for method, label in self.labels.items():
            found = "; ".join(self._smallest(method, snr) for snr in self.recipe.snrs)
            has_any = any(self.resolved_angles(method, snr) for snr in self.recipe.snrs)
            said.append(f"{label} resolves {found if has_any else 'none of the angles tried'}.")
        return [
            *said,
            f"Each is the smallest angle tried at which {RESOLVING_SHARE:.0%} of the {self.recipe.trials} trials "
            "find every fibre and no other.",
        ]

    def _smallest(self, method: str, snr: float) -> str:
        where = f"{'with' if snr == NO_NOISE else 'at'} {self.recipe.snr_text(snr)}"
        if not (angles := self.resolved_angles(method, snr)):
            return f"no angle {where}"
        gaps = [f"{angle:g}°" for angle in self.recipe.angles if angle > angles[0] and angle not in angles]
        return f"{angles[0]:g}° {where}" + (f" (but not {', '.join(gaps)})" if gaps else "")
