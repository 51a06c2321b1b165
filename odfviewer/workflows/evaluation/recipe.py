"""What an evaluation simulates, reconstructs and measures."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.core.messages import phrase
from odfviewer.measures.analysis.table import measure_named
from odfviewer.measures.lobes.scoring import SCORES
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.table import METHODS
from odfviewer.simulate.phantoms import Phantom, trials_phantom
from odfviewer.simulate.signals import SimulationSettings, gradient_table

NO_NOISE = math.inf  # as an SNR
MOST_TRIALS = 100_000


@dataclass(frozen=True, eq=False)
class Recipe:
    """The methods to score, and the crossings to score them on. Every method gets the same voxels."""

    methods: tuple[str, ...] = ("csd", "csa", "aqbi")
    angles: tuple[float, ...] = (30, 35, 40, 45, 50, 55, 60, 70, 80, 90)  # degrees
    snrs: tuple[float, ...] = (10, 20, 30)  # in `simulation.snr_unit`
    trials: int = 200  # voxels at each angle and SNR
    measures: tuple[str, ...] = ("length_ratio", "separability", "uncertainty")  # besides the `SCORES`
    gradients: GradientTable | None = None  # by default, the scheme that `simulation` describes
    simulation: SimulationSettings = SimulationSettings()  # noqa: RUF009 - immutable; its angle and SNR are not used
    reconstruction: ReconstructionSettings = ReconstructionSettings()  # noqa: RUF009 - for all; nor is its method
    analysis: AnalysisSettings = AnalysisSettings()  # noqa: RUF009 - immutable

    def check(self) -> None:
        """Raise an `InputError` unless this can be run. Methods and measures are looked up now."""
        if not (len(self.methods) and len(self.angles) and len(self.snrs)):
            raise InputError("There is nothing to evaluate.", "Give at least one method, one angle and one SNR.")
        for name in self.methods:
            if name not in METHODS:
                raise InputError(f"There is no method {name!r}.", f"Choose from {', '.join(METHODS)}.")
        for name in self.measures:
            if name not in SCORES and measure_named(name).categories:
                raise InputError(f"The measure {name} names classes, which have no mean.", "Leave it out.")
        if not isinstance(self.trials, Integral) or not 2 <= self.trials <= MOST_TRIALS:
            fix = phrase("Give {--trials} a whole number from 2 to {}.", MOST_TRIALS)
            raise InputError(f"There cannot be {self.trials} trials.", fix)
        for angle in self.angles:
            if not 0 <= angle <= 90:
                raise InputError(f"Fibres cannot cross at {angle:g}°.", phrase("Give {--angles} from 0 to 90."))
        low, high = SimulationSettings.table()["snr"].limits or (0, 0)
        for snr in self.snrs:
            if not low <= snr <= high and snr != NO_NOISE:
                fix = phrase("Give {--snrs} from {} to {}, or inf for no noise.", low, high)
                raise InputError(f"An SNR of {snr:g} cannot be simulated.", fix)

    @property
    def table(self) -> GradientTable:
        """The gradient table that is simulated."""
        return gradient_table(self.simulation) if self.gradients is None else self.gradients

    def settings_at(self, angle: float, snr: float) -> SimulationSettings:
        return self.simulation.replace(angle=float(angle), snr=None if snr == NO_NOISE else float(snr))

    def trials_at(self, angle: float, snr: float) -> Phantom:
        """The voxels behind one point of the curves, as a simulated scan with its true fibres."""
        return trials_phantom(self.settings_at(angle, snr), int(self.trials), self.table)

    def snr_text(self, snr: float) -> str:
        if snr == NO_NOISE:
            return "no noise"
        return f"SNR {snr:g} dB" if self.simulation.snr_unit == "db" else f"S0/σ = {snr:g}"
