"""Diffusion signals for the tests, made without the product's own simulator."""

import nibabel as nib
import numpy as np

from odfviewer.core.gradients import GradientTable
from odfviewer.reconstruct.acquisition.schemes import electrostatic


def table(*shells):
    """Two b0s, then each shell, given as (b, number of directions) or (b, directions)."""
    directions = [electrostatic(shell) if isinstance(shell, int) else shell for _, shell in shells]
    bvals = np.repeat([0, *(b for b, _ in shells)], [2, *map(len, directions)])
    return GradientTable(bvals.astype(float), np.vstack([np.zeros((2, 3)), *directions]))


def fibres(gradients, axes):
    """The signals (..., V) of equal fibres along `axes` (..., F, 3), with a b0 of 1000."""
    cosines = np.asarray(axes) @ gradients.directions.T
    return 1000 * np.exp(-gradients.bvals * (0.3e-3 + 1.4e-3 * cosines**2)).mean(axis=-2)


def noisy(signal, count, sigma, seed=0):
    """(count, V) float32 with Rician noise."""
    real, imaginary = np.random.default_rng(seed).normal(0, sigma, (2, count, np.shape(signal)[-1]))
    return np.hypot(signal + real, imaginary).astype(np.float32)


def save_scan(folder, gradients, signals, affine=None):
    """Write dwi.nii, whose voxel (i, 0, 0) is signals[i], with its table and a response. Returns options to open it."""
    from odfviewer.simulate.signals import SimulationSettings, true_response

    affine = np.eye(4) if affine is None else affine
    nib.save(nib.Nifti1Image(np.asarray(signals, np.float32)[:, None, None], affine), folder / "dwi.nii")
    nib.save(nib.Nifti1Image(np.ones((len(signals), 1, 1), np.uint8), affine), folder / "mask.nii")
    np.savetxt(folder / "table.b", np.c_[gradients.directions, gradients.bvals])
    np.savetxt(folder / "response.txt", true_response(SimulationSettings(b_value=gradients.bvals.max())))
    return {"grad": folder / "table.b", "mask": folder / "mask.nii", "response": folder / "response.txt"}


def open_scan(folder, gradients, signals, **options):
    """The field of `save_scan`."""
    from odfviewer.datasets.opening import open_dataset
    from odfviewer.io.settings import InputSettings

    settings = InputSettings(**save_scan(folder, gradients, signals) | options)
    return open_dataset(str(folder / "dwi.nii"), settings).field
