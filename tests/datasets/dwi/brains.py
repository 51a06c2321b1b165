"""A simulated slab of brain whose kinds of voxel are known, and the denoisers that pipelines run on it."""

import subprocess

import nibabel as nib
import numpy as np
from scipy import ndimage

from odfviewer.reconstruct.acquisition.schemes import electrostatic

SHAPE = (36, 36, 7)
AFFINE = np.diag([2.0, 2.0, 2.0, 1.0])
KINDS = ("crossing", "one fibre", "grey", "water")


def _smooth(rng, width, *more):
    values = ndimage.gaussian_filter(rng.normal(size=(*SHAPE, *more)), (width,) * 3 + (0,) * len(more), mode="wrap")
    return values / values.std()


def brain(shells, snr, noisier_middle=False, rician=True, seed=0, angle=1.3):
    """Signals (X, Y, Z, V), rows of x y z b, each voxel's index in KINDS, and σ (X, Y, Z). S0 is about 1000."""
    rng = np.random.default_rng(seed)
    directions = np.vstack([np.zeros((3, 3)), *(electrostatic(count) for _, count in shells)])
    b = np.r_[0, 0, 0, np.concatenate([[value] * count for value, count in shells])]
    tissue = _smooth(rng, 2.5)
    white, water = np.clip(tissue * 2 + 0.5, 0, 1), np.clip(-tissue * 2 - 1.5, 0, 1)
    first = _smooth(rng, 2.5, 3)
    first /= np.linalg.norm(first, axis=-1, keepdims=True)
    across = np.cross(first, _smooth(rng, 2.5, 3))
    second = np.cos(angle) * first + np.sin(angle) * across / np.linalg.norm(across, axis=-1, keepdims=True)
    crosses = (white == 1) & (_smooth(rng, 2.5) > 0.2)
    one, two = (np.exp(-b * (0.3e-3 + 1.4e-3 * (axis @ directions.T) ** 2)) for axis in (first, second))
    fibres = np.where(crosses[..., None], (one + two) / 2, one)
    rest = np.multiply.outer(1 - white - water, 1.3 * np.exp(-b * 0.85e-3)) + np.multiply.outer(
        water, 2.2 * np.exp(-b * 3e-3)
    )
    clean = 1000 * (white[..., None] * fibres + rest)
    x, y, _ = np.indices(SHAPE) - 17.5
    sigma = 1000 / snr * (0.75 + 0.5 * np.exp(-(x**2 + y**2) / 300) if noisier_middle else np.ones(SHAPE))
    real, imaginary = sigma[..., None] * rng.normal(size=(2, *clean.shape))
    signals = np.hypot(clean + real, imaginary) if rician else clean + real
    kinds = np.select([crosses, white > 0.5, water < 0.5], [0, 1, 2], 3)
    return signals.astype(np.float32), np.column_stack([directions, b]), kinds, sigma


def save(path, values, affine=AFFINE):
    nib.save(nib.Nifti1Image(np.asarray(values, np.float32), affine), path)
    return path


def dwidenoise(signals, folder, *flags):
    """The denoised signals and the noise map."""
    save(folder / "in.nii", signals)
    subprocess.run(
        ["dwidenoise", "-quiet", "-force", "in.nii", "out.nii", "-noise", "s.nii", *flags], cwd=folder, check=True
    )
    return [nib.load(folder / name, mmap=False).get_fdata(dtype=np.float32) for name in ("out.nii", "s.nii")]


def mppca(signals):
    from dipy.denoise.localpca import mppca

    return mppca(signals, patch_radius=2)


def patch2self(signals, table):
    from dipy.denoise.patch2self import patch2self

    return patch2self(signals, table[:, 3])


def motion_corrected(signals):
    """Each volume interpolated by its own fraction of a voxel, there and back so that the anatomy stays."""
    shifts = np.random.default_rng(1).uniform(-0.5, 0.5, (signals.shape[3], 3))
    moved = (ndimage.shift(signals[..., n], shift, mode="mirror") for n, shift in enumerate(shifts))
    return np.stack([ndimage.shift(one, -shift, mode="mirror") for one, shift in zip(moved, shifts, strict=True)], -1)


def upsampled(signals):
    """On a grid twice as fine in the plane, whose even voxels lie on the original ones."""
    shape = (2 * SHAPE[0] - 1, 2 * SHAPE[1] - 1, SHAPE[2])
    zoom = np.divide(shape, SHAPE)
    return np.stack([ndimage.zoom(volume, zoom, mode="mirror") for volume in np.moveaxis(signals, 3, 0)], -1)
