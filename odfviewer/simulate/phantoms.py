"""Simulated scans with their ground truth. All are stored RAS: i runs to the right and j to the front."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from odfviewer.core.gradients import GradientTable
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.simulate import bundle_layout
from odfviewer.simulate.demo_layout import FOCUS, demo_layout
from odfviewer.simulate.signals import (
    SimulationSettings,
    crossing_directions,
    gradient_table,
    simulate,
    true_response,
    true_responses,
)

CROSSING_SETTINGS = ("fibers", "angle", "fraction1", "fraction2", "fraction3")  # the other phantoms lay out their own
_DEMO = SimulationSettings(snr=50, snr_unit="ratio")
_PAPER = SimulationSettings(b_value=5000)
_PLAIN = SimulationSettings()
_VOXEL_SIZE = 2.0  # mm


@dataclass(frozen=True, eq=False)
class Phantom:
    """A simulated scan with its true fibres and response.

    Pass `response` on to `methods.prepare`: where every voxel is a crossing, an estimate is poor.
    """

    signals: np.ndarray  # (X, Y, Z, V) float32
    gradients: GradientTable
    affine: np.ndarray
    mask: np.ndarray
    directions: np.ndarray  # (X, Y, Z, 3, 3): a world unit vector for each fibre, zeros for none
    fractions: np.ndarray  # (X, Y, Z, 3); the rest of a voxel in the mask is free water
    focus: tuple[int, int, int]  # a voxel worth selecting
    response: (
        np.ndarray
    )  # the simulated fibre's, as an MRtrix3 file's row (1, L); for a given table, b = 0 and each shell


def demo_phantom(settings: SimulationSettings = _DEMO, gradients: GradientTable | None = None) -> Phantom:
    """Curving and fanning bundles that cross in twos and threes, around a pool of free water."""
    directions, fractions, water = demo_layout()
    return _phantom(settings, gradients, directions, fractions, FOCUS, water)


def bundles_phantom(settings: SimulationSettings = _DEMO, gradients: GradientTable | None = None) -> Phantom:
    """Nine bundles around the world's origin, laid out loosely as in a brain, that cross in all three planes."""
    directions, fractions = bundle_layout.bundle_layout()
    mask = fractions[..., 0] > 0
    inside = _phantom(
        settings, gradients, directions[mask], fractions[mask], bundle_layout.FOCUS, 1 - fractions[mask].sum(axis=-1)
    )
    signals = np.zeros((*mask.shape, len(inside.gradients)), np.float32)
    signals[mask] = inside.signals
    affine = inside.affine.copy()
    affine[:3, 3] = -_VOXEL_SIZE * np.array(bundle_layout.MIDDLE)
    return replace(
        inside,
        signals=signals,
        affine=affine,
        mask=mask,
        directions=directions,
        fractions=fractions * (1 - settings.free_water),
    )


def bundles_streamlines() -> Streamlines:
    """The true fibres of `bundles_phantom`, in RAS+ mm."""
    return Streamlines.of(list(_VOXEL_SIZE * np.concatenate(list(bundle_layout.bundle_curves(120, 48)))))


def paper_phantom(settings: SimulationSettings = _PAPER, gradients: GradientTable | None = None) -> Phantom:
    """The 10 x 10 of Sun et al. 2016. With x to the right and y up: 50° and 70° above, 90° and 30° below."""
    quadrants = np.array([[crossing_directions(angle) for angle in column] for column in ((90, 50), (30, 70))])
    directions = quadrants.repeat(5, axis=0).repeat(5, axis=1)[:, :, None]
    return _phantom(settings, gradients, directions, np.tile([0.5, 0.5, 0], (10, 10, 1, 1)), (7, 7, 0))


def thesis_phantom(settings: SimulationSettings = _PLAIN, gradients: GradientTable | None = None) -> Phantom:
    """The 16 x 16 after Sun 2014: single fibres top left and bottom right, crossings of 48.6° to 90° between."""
    i, j, _ = np.indices((16, 16, 1))
    crossing = np.abs(i - j) <= 5
    turn = np.radians(48.6 + (90 - 48.6) * (i + j) / 30)
    second = np.stack([np.cos(turn), np.sin(turn), 0 * turn], axis=-1)
    first = np.where((crossing | (j > i))[..., None], [1.0, 0, 0], second)
    fractions = np.where(crossing[..., None], [0.5, 0.5, 0], [1.0, 0, 0])
    return _phantom(settings, gradients, np.stack([first, second, 0 * first], axis=-2), fractions, (8, 8, 0))


def crossing_phantom(settings: SimulationSettings = _PLAIN, gradients: GradientTable | None = None) -> Phantom:
    """5 x 5 voxels with the same fibres and different noise."""
    directions = np.tile(crossing_directions(settings.angle), (5, 5, 1, 1, 1))
    return _phantom(settings, gradients, directions, np.tile(_fractions(settings), (5, 5, 1, 1)), (2, 2, 0))


def trials_phantom(settings: SimulationSettings, count: int, gradients: GradientTable | None = None) -> Phantom:
    """`count` voxels of one crossing, each turned at random and with its own noise, in a slice that is nearly square.

    The turns depend only on the seed and the count, so that two angles or two SNRs differ in nothing else.
    """
    width = math.isqrt(count - 1) + 1
    shape = (width, -(-count // width), 1)
    q, r = np.linalg.qr(np.random.default_rng([settings.seed, 1]).standard_normal((*shape, 3, 3)))
    turns = q * np.sign(np.diagonal(r, axis1=-2, axis2=-1))[..., None, :]  # uniform over the orthogonal matrices
    is_trial = np.arange(math.prod(shape)).reshape(*shape, 1) < count
    focus = ((shape[0] - 1) // 2, (shape[1] - 1) // 2, 0)
    return _phantom(
        settings, gradients, crossing_directions(settings.angle) @ turns, is_trial * _fractions(settings), focus
    )


def _fractions(settings: SimulationSettings) -> np.ndarray:
    """The shares (3,) of a crossing's fibres, which add up to 1."""
    fractions = np.array([settings.fraction1, settings.fraction2, settings.fraction3])
    fractions[settings.fibers :] = 0
    return fractions / fractions.sum()


def _phantom(
    settings: SimulationSettings,
    gradients: GradientTable | None,
    directions: np.ndarray,
    fractions: np.ndarray,
    focus: tuple[int, int, int],
    water: np.ndarray | float = 0.0,
) -> Phantom:
    table = gradient_table(settings) if gradients is None else gradients
    return Phantom(
        signals=simulate(settings, directions, fractions, water, table),
        gradients=table,
        affine=np.diag([_VOXEL_SIZE] * 3 + [1.0]),
        mask=fractions.sum(axis=-1) + water > 0,
        directions=directions * (fractions[..., None] > 0),
        fractions=fractions * (1 - settings.free_water),
        focus=focus,
        response=true_response(settings) if gradients is None else true_responses(settings, table)["wm"].rows,
    )


# name: (the function that makes it from settings and perhaps a gradient table, its usual settings)
PHANTOMS: dict[str, tuple[Callable[..., Phantom], SimulationSettings]] = {
    "crossing": (crossing_phantom, _PLAIN),
    "paper": (paper_phantom, _PAPER),
    "thesis": (thesis_phantom, _PLAIN),
    "demo": (demo_phantom, _DEMO),
}
