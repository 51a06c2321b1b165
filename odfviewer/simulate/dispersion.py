"""The signal of a fibre whose axons fan out in a Watson distribution."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

_ORDER = 48  # of the Legendre series, which then holds to 1e-6 up to b·λ1 = 30


def dispersed_attenuation(
    cosines: np.ndarray, b_values: np.ndarray, eigenvalues: np.ndarray, dispersion: float
) -> np.ndarray:
    """The attenuation (N, V) of N fibres, whose `cosines` (N, V) to the gradients at `b_values` (V,) are given.

    Each axon is a tensor of these `eigenvalues` (3,) in mm²/s, at every turn about its own axis. `dispersion` is the
    orientation dispersion index of Zhang et al. 2012, above 0 and up to 1.
    """
    nodes, weights = legendre.leggauss(2 * _ORDER)
    axon = (axial_attenuation(nodes, b_values, eigenvalues) * weights) @ legendre.legvander(nodes, _ORDER)
    concentration = 1 / np.tan(np.pi / 2 * max(dispersion, 1e-9))
    widest = np.arcsin(min(1, np.sqrt(30 / concentration)))  # beyond it the density is nothing
    tilts = widest * (nodes + 1) / 2
    density = weights * np.sin(tilts) * np.exp(-concentration * np.sin(tilts) ** 2)
    watson = density @ legendre.legvander(np.cos(tilts), _ORDER) / density.sum()
    series = axon * watson * (np.arange(_ORDER + 1) + 0.5)  # on the sphere, a convolution is a product in each order
    return np.maximum(legendre.legval(cosines, series.T, tensor=False), 0)


def axial_attenuation(cosines: np.ndarray, b_values: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
    """The attenuation (V, K) of a tensor at `cosines` (K,) to its first axis, averaged around that axis."""
    first, second, third = eigenvalues
    radial = second + (third - second) * np.sin(np.linspace(0, np.pi, 32, endpoint=False))[:, None] ** 2
    return np.exp(-b_values[:, None, None] * (radial + (first - radial) * cosines**2)).mean(axis=1)
