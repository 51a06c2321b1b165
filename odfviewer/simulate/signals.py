"""Multi-tensor signals with Rician noise, and the settings of the simulator."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from odfviewer.core.gradients import GradientTable
from odfviewer.core.settings import Settings, setting
from odfviewer.core.sh import MAX_ORDER
from odfviewer.core.sphere import unit
from odfviewer.reconstruct.acquisition.schemes import electrostatic, icosahedral
from odfviewer.reconstruct.csd.response import zonal_coefficients
from odfviewer.reconstruct.given_response import GivenResponse
from odfviewer.reconstruct.lobes import sh_lobes
from odfviewer.simulate.dispersion import axial_attenuation, dispersed_attenuation

S0 = 1000.0
FREE_WATER = 3.0e-3  # mm²/s


def _fraction(number: int) -> Any:
    text = f"Volume of fibre {number}. The fractions of the fibres in use are scaled to add up to 1."
    return setting("float", 0.5, f"Fraction {number}", text, limits=(0.01, 1), step=0.01)


def _eigenvalue(label: str, default: float, where: str) -> Any:
    return setting("float", default, label, f"Diffusivity {where}.", limits=(0, 3), step=0.05, unit="µm²/ms")


@dataclass(frozen=True)
class SimulationSettings(Settings):
    fibers: int = setting("int", 2, "Fibres", "Number of fibres in a voxel.", limits=(1, 3))
    angle: float = setting(
        "float", 70.0, "Angle", "Crossing angle between each pair of fibres.", limits=(0, 90), step=1, unit="degrees"
    )
    fraction1: float = _fraction(1)
    fraction2: float = _fraction(2)
    fraction3: float = _fraction(3)
    eigenvalue1: float = _eigenvalue("λ1", 1.7, "along a fibre")
    eigenvalue2: float = _eigenvalue("λ2", 0.3, "across a fibre, in the axial plane")
    eigenvalue3: float = _eigenvalue("λ3", 0.3, "across a fibre, at right angles to the other two")
    b_value: float = setting(
        "float", 3000.0, "b-value", "Diffusion weighting of the shell.", limits=(100, 10000), step=100, unit="s/mm²"
    )
    direction_count: int = setting("int", 81, "Directions", "Number of gradient directions.", limits=(6, 321))
    scheme: str = setting(
        "choice",
        "icosahedral",
        "Scheme",
        "How the directions are spread. Icosahedral sets have 6, 21, 81 or 321; other counts are subsets of the next.",
        choices=("icosahedral", "electrostatic"),
    )
    snr: float | None = setting(
        "float",
        None,
        "SNR",
        "Signal-to-noise ratio of the Rician noise, in the chosen unit. By default there is no noise.",
        limits=(1, 100),
        step=1,
        unset="no noise",
    )
    snr_unit: str = setting(
        "choice",
        "db",
        "SNR unit",
        "db: 20 log10 of the shell's RMS signal over its RMS error (Sun et al. 2016). ratio: the b0 signal over σ.",
        choices={"db": "dB (Sun et al. 2016)", "ratio": "S0/σ"},
    )
    seed: int = setting("int", 0, "Seed", "The same seed gives the same noise.", limits=(0, 999_999))
    dispersion: float = setting(
        "float",
        0.0,
        "Dispersion",
        "How far each fibre fans out, as the index of a Watson distribution (Zhang et al. 2012). 0 is parallel.",
        limits=(0, 1),
        step=0.01,
    )
    free_water: float = setting(
        "float", 0.0, "Free water", "The share of the fibres' volume that water takes.", limits=(0, 0.95), step=0.05
    )

    def noise_free(self) -> Self:
        return self.replace(snr=None)


def gradient_table(settings: SimulationSettings) -> GradientTable:
    """The simulated scan's gradient table: one b0, then one shell."""
    directions = (icosahedral if settings.scheme == "icosahedral" else electrostatic)(settings.direction_count)
    return GradientTable(np.r_[0, np.full(len(directions), settings.b_value)], np.vstack([np.zeros(3), directions]))


def crossing_directions(angle: float) -> np.ndarray:
    """Three unit vectors (3, 3), each pair `angle` degrees apart: along x, in the axial plane, and above it."""
    cosine, sine, tangent = np.cos(np.radians(angle)), np.sin(np.radians(angle)), np.tan(np.radians(angle / 2))
    height = np.sqrt(max(0, 1 - cosine**2 * (1 + tangent**2)))
    return np.array([[1, 0, 0], [cosine, sine, 0], [cosine, cosine * tangent, height]])


def simulate(
    settings: SimulationSettings,
    directions: np.ndarray,
    fractions: np.ndarray,
    water: np.ndarray | float = 0.0,
    gradients: GradientTable | None = None,
) -> np.ndarray:
    """Signals (..., V) float32 for `gradients`, by default `gradient_table(settings)`, with the settings' noise.

    Fibres have unit world `directions` (..., F, 3) and `fractions` (..., F); `water` (...) is the share of free water,
    to which the fibres give up `settings.free_water` of theirs.
    """
    gradients = gradient_table(settings) if gradients is None else gradients
    if settings.free_water:
        water, fractions = water + settings.free_water * fractions.sum(axis=-1), fractions * (1 - settings.free_water)
    present = fractions > 0
    compartments = np.zeros((*fractions.shape, len(gradients)), np.float32)
    compartments[present] = fractions[present, None] * _attenuation(settings, directions[present], gradients)
    signals = compartments.sum(axis=-2) + np.multiply.outer(water, np.exp(-gradients.bvals * FREE_WATER))
    return with_noise((S0 * signals).astype(np.float32), settings, gradients)


def _eigenvalues(settings: SimulationSettings) -> np.ndarray:
    """(3,) in mm²/s."""
    return 1e-3 * np.array([settings.eigenvalue1, settings.eigenvalue2, settings.eigenvalue3])


def _attenuation(settings: SimulationSettings, along: np.ndarray, gradients: GradientTable) -> np.ndarray:
    """The attenuation (N, V) of fibres with the unit world directions `along` (N, 3)."""
    if settings.dispersion:
        cosines = along @ gradients.directions.T
        return dispersed_attenuation(cosines, gradients.bvals, _eigenvalues(settings), settings.dispersion)
    across = unit(np.where(np.abs(along[:, 2:]) < 1 - 1e-9, np.cross([0, 0, 1], along), [1, 0, 0]))
    first, second, third = _eigenvalues(settings)
    diffusivities = third + (first - third) * np.square(along @ gradients.directions.T)
    if second != third:
        diffusivities += (second - third) * np.square(across @ gradients.directions.T)
    return np.exp(-gradients.bvals * diffusivities)


def true_response(settings: SimulationSettings, b_value: float | None = None) -> np.ndarray:
    """The simulated fibre's response (1, L) at `b_value` or the settings' own, averaged around its axis, undispersed.

    A tensor whose largest eigenvalue is not λ1 is no fibre, and gets the response of the usual one.
    """
    eigenvalues = _eigenvalues(settings)
    if eigenvalues[0] <= eigenvalues[1:].max():
        eigenvalues = _eigenvalues(SimulationSettings())
    return _tensor_response(tuple(eigenvalues), settings.b_value if b_value is None else b_value)[None].copy()


@lru_cache(maxsize=256)  # an evaluation asks again at every angle and SNR
def _tensor_response(eigenvalues: tuple[float, ...], b_value: float) -> np.ndarray:
    def profile(cosines: np.ndarray) -> np.ndarray:
        return S0 * axial_attenuation(cosines, np.array([b_value]), np.array(eigenvalues))[0]

    return zonal_coefficients(profile, MAX_ORDER)


def true_responses(settings: SimulationSettings, gradients: GradientTable) -> dict[str, GivenResponse]:
    """The responses of the simulated fibre ("wm") and of free water ("csf"), with a row for b = 0 and each shell."""
    shells = (0.0, *(shell.b for shell in gradients.shells))
    fiber = np.vstack([true_response(settings, b) for b in shells])
    fiber[0, 1:] = 0
    water = S0 * np.sqrt(4 * np.pi) * np.exp(-FREE_WATER * np.array(shells))[:, None]
    return {"wm": GivenResponse(fiber, shells), "csf": GivenResponse(water, shells)}


def true_fods(directions: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """The fibres as order-8 SH (..., 45) float32, each a lobe whose integral is its fraction."""
    lobes = sh_lobes(8, directions.reshape(-1, 3)).reshape(*fractions.shape, -1)
    return np.einsum("...f,...fc->...c", fractions, lobes).astype(np.float32)


def with_noise(signals: np.ndarray, settings: SimulationSettings, gradients: GradientTable | None = None) -> np.ndarray:
    """`signals` (..., V) float32 with the settings' Rician noise. With no `gradients`, the first volume is the b0."""
    if settings.snr is None:
        return signals
    if settings.snr_unit == "db":
        weighted = signals[..., 1:] if gradients is None else np.compress(~gradients.is_b0, signals, axis=-1)
        sigma = _sigma_for_decibels(weighted, settings.snr)
    else:
        sigma = np.array(S0 / settings.snr, np.float32)
    real, imaginary = sigma * np.random.default_rng(settings.seed).standard_normal((2, *signals.shape), np.float32)
    return np.sqrt(np.square(signals + real) + np.square(imaginary))


def _sigma_for_decibels(signals: np.ndarray, decibels: float) -> np.ndarray:
    """The σ (..., 1) float32 at which the expected error of `signals` (..., N) meets Eq. 10 of Sun et al. 2016.

    Rician noise's mean squared error is σ² only for a strong signal. It is 2σ² for none, and that lowers σ at high b.
    """
    from scipy.special import i0e, i1e

    levels = np.linspace(0, 20, 401)  # signal over σ
    half = levels**2 / 2
    means = np.sqrt(np.pi / 2) * ((1 + half) * i0e(half / 2) + half * i1e(half / 2))
    errors = 2 + 2 * levels * (levels - means)
    sigma = wanted = np.sqrt(np.square(signals).mean(axis=-1, keepdims=True)) / 10 ** (decibels / 20)
    for _ in range(2):
        error = np.interp(signals / np.maximum(sigma, 1e-30), levels, errors)
        sigma = wanted / np.sqrt(error.mean(axis=-1, keepdims=True))
    return sigma.astype(np.float32)
