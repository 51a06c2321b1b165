"""Small scans with known answers, written by nibabel and MRtrix3 rather than by the code under test."""

import subprocess
from pathlib import Path

import dipy.data
import nibabel as nib
import numpy as np
import pytest

from odfviewer import InputError
from odfviewer.core.sphere import icosphere, unit
from odfviewer.datasets.opening import open_dataset
from odfviewer.io.settings import InputSettings

DIRECTIONS = icosphere(642).half
FIBRE = unit([2.0, 3.0, 6.0])
DIPY_BASES = {
    "mrtrix3": ("tournier07", False),
    "tournier07-legacy": ("tournier07", True),
    "descoteaux07": ("descoteaux07", False),
    "descoteaux07-legacy": ("descoteaux07", True),
}
LAS = np.diag([-2.0, 2.0, 2.0, 1.0])


def opened(path, **settings):
    return open_dataset(str(path), InputSettings(**settings))


def refusal(path, **settings):
    with pytest.raises(InputError) as caught:
        opened(path, **settings)
    assert caught.value.path and caught.value.cause.endswith(".") and caught.value.fix
    return caught.value


def run(*words):
    return subprocess.run([*map(str, words), "-quiet"], check=True, capture_output=True, text=True).stdout


def save(path, values, affine=LAS):
    nib.save(nib.Nifti1Image(np.asarray(values), affine), path)
    return path


def small_64d():
    """DIPY's real crop: signals (10, 10, 10, 65), b-values, and b-vectors (65, 3)."""
    image, bval, bvec = map(Path, dipy.data.get_fnames(name="small_64D"))
    return np.asarray(nib.load(image).dataobj), np.loadtxt(bval), np.nan_to_num(np.loadtxt(bvec))


def fibre_signals(bvals, vectors, shape=(3, 3, 2)):
    """One fibre along FIBRE, in the frame of `vectors`."""
    signal = 1000 * np.exp(-bvals * (3e-4 + 1.4e-3 * (unit(vectors) @ FIBRE) ** 2))
    return np.tile(signal.astype(np.float32), (*shape, 1))


def fibre_scan(folder, name="dwi", pair=None, count=33):
    """A scan on LAS axes whose fibre runs along FIBRE in the world, and its FSL pair."""
    vectors = np.vstack([np.zeros(3), unit(np.random.default_rng(1).normal(size=(count - 1, 3)))])
    bvals = 1000.0 * vectors.any(axis=1)
    np.savetxt(folder / f"{pair or name}.bval", bvals[None])
    np.savetxt(folder / f"{pair or name}.bvec", (vectors * [-1, 1, 1]).T)
    return save(folder / f"{name}.nii.gz", fibre_signals(bvals, vectors))


def lobe(directions, axis=FIBRE):
    return (unit(directions) @ axis) ** 8


def dipy_matrix(directions, order, basis):
    from dipy.core.sphere import Sphere
    from dipy.reconst.shm import sh_to_sf_matrix

    name, legacy = DIPY_BASES[basis]
    sphere = Sphere(xyz=unit(directions))
    return sh_to_sf_matrix(sphere, sh_order_max=order, basis_type=name, legacy=legacy, return_inv=False)


def lobe_sh(basis="mrtrix3", order=8, shape=(3, 3, 2)):
    coefficients = np.linalg.lstsq(dipy_matrix(DIRECTIONS, order, basis).T, lobe(DIRECTIONS), rcond=None)[0]
    return np.tile(coefficients.astype(np.float32), (*shape, 1))


def degrees_off(field, axis=FIBRE, voxel=(0, 0, 0)):
    """The angle between a voxel's highest amplitude and `axis`."""
    fine = icosphere(10242).half
    return np.degrees(np.arccos(min(abs(fine[field.sample(voxel, fine).argmax()] @ axis), 1)))
