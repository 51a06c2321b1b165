"""The maps that show a field's anatomy and are no measure: the ODF's integral, direction colours, and so on."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.gradients import SHELL_GAP, Shell
from odfviewer.core.sphere import icosphere, unit
from odfviewer.measures import anisotropy
from odfviewer.reconstruct.tensor import principal_axes
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.voxel_set import VoxelSet

_LEAST_CONTRAST = 0.1  # the spread of an integral that shows anatomy, over its mean


class AnatomyMap(NamedTuple):
    """One row of `BACKGROUNDS`. `needs` says in words what a field must have for `applies` to be true."""

    label: str
    help: str
    needs: str = ""
    applies: Callable[[OpenField], bool] = lambda opened: True
    channels: tuple[str, ...] = ()  # what red, green and blue stand for, in a map of colours


BACKGROUNDS = {
    "b0": AnatomyMap(
        "Mean b0 / source",
        "The mean of a DWI's unweighted volumes, or the volume that the ODFs were made from.",
        "a DWI",
        lambda opened: opened.dataset.anatomy is not None,
    ),
    "shell": AnatomyMap(
        "Shell mean",
        "The mean signal of one shell.",
        "a DWI",
        lambda opened: opened.field.signal is not None and bool(opened.field.signal.gradients.shells),
    ),
    "l0": AnatomyMap("ODF integral (l = 0)", "The ODF's l = 0 coefficient, which is the fibre density of an FOD."),
    "dec": AnatomyMap(
        "Direction colours",
        "The main direction as a colour, as bright as the anisotropy.",
        channels=("L–R", "P–A", "I–S"),
    ),
    "tissues": AnatomyMap(
        "Tissue colours",
        "Free water in red, grey matter in green and white matter in blue.",
        "multi-tissue CSD",
        lambda opened: opened.field.read_fractions is not None,
        ("water", "grey", "white"),
    ),
}


def has_odfs(opened: OpenField) -> bool:
    """Whether a field has ODFs. The bare grid of a file that is viewed with no field has none."""
    return opened.dataset.used.content is not None


@derived(1)
def default_map(opened: OpenField) -> str:
    """The name of the map that best shows a field's anatomy."""
    if opened.dataset.anatomy and opened.dataset.used.content != "dwi":
        return "b0"
    if opened.field.has_tensor:
        return "fa"
    integrals = integral(opened.typical)
    # An ODF that is a probability has the same integral everywhere.
    return "l0" if len(integrals) and integrals.std() > _LEAST_CONTRAST * integrals.mean() > 0 else "gfa"


def integral(voxels: VoxelSet) -> np.ndarray:
    """(M,): the l = 0 coefficient, which is the ODF's integral over the square root of 4π."""
    if isinstance(voxels.field.basis, ShBasis):
        return voxels.coefficients[:, 0]
    return voxels.coefficients.mean(axis=1) * np.sqrt(4 * np.pi)


def chosen_shell(field: OdfField, b: float | None) -> Shell:
    """The shell at `b` s/mm²; by default the highest."""
    assert field.signal is not None
    shells = field.signal.gradients.shells
    shell = shells[-1] if b is None else min(shells, key=lambda shell: abs(shell.b - b))
    if b is not None and abs(shell.b - b) > SHELL_GAP:
        known = ", ".join(f"{shell.b:.0f}" for shell in shells)
        raise InputError(f"There is no shell at b = {b:g}.", f"The shells are at {known}.")
    return shell


@derived(2)
def shell_mean(voxels: VoxelSet, b: float | None) -> np.ndarray:
    """(M,): the mean signal of `chosen_shell`."""
    assert voxels.field.signal is not None
    if not len(voxels.voxels):
        return np.zeros(0, np.float32)
    return voxels.field.signal.read(voxels.voxels)[:, chosen_shell(voxels.field, b).volumes].mean(axis=1)


@derived(1)
def direction_channels(voxels: VoxelSet) -> np.ndarray:
    """(M, 3): the size of the main direction along R, A and S, times the strength of that direction.

    They are the tensor's axis and FA where there is a scan. Otherwise they are the mean axis of the ODF's tips, and
    its standard deviation over the sphere.
    """
    field = voxels.field
    if not len(voxels.voxels):
        return np.zeros((0, 3), np.float32)
    eigenvalues = field.eigenvalues(voxels.voxels)
    if eigenvalues is not None and field.signal is not None:
        signals = field.signal.read(voxels.voxels)
        usable = np.isfinite(signals).all(axis=1) & (signals > 0).any(axis=1)
        axes = np.zeros((len(signals), 3))
        axes[usable] = principal_axes(field.signal.gradients, signals[usable])
        return np.abs(axes) * anisotropy.fa(eigenvalues)[:, None]
    directions = icosphere(642).half
    amplitudes = np.asarray(voxels.coefficients @ field.basis.matrix(directions), np.float32)
    low, high = amplitudes.min(axis=1, keepdims=True), amplitudes.max(axis=1, keepdims=True)
    tips = np.maximum((amplitudes - low) / np.maximum(high - low, 1e-30) - 0.7, 0)
    strength = amplitudes.std(axis=1) if eigenvalues is None else anisotropy.fa(eigenvalues)
    return unit(tips @ np.abs(directions) + 1e-12) * strength[:, None]


def tissue_channels(voxels: VoxelSet) -> np.ndarray:
    """(M, 3): the fractions of water, grey matter and white matter; NaN for a tissue that was not fitted."""
    assert voxels.field.read_fractions is not None
    if not len(voxels.voxels):
        return np.zeros((0, 3), np.float32)
    return voxels.field.read_fractions(voxels.voxels)[:, ::-1]
