import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.gradients import GradientTable
from odfviewer.core.sphere import unit


def _read(image, bval, bvec):
    """Signals and gradients in the bvec file's own frame, read without the code under test."""
    bvals, bvecs = np.loadtxt(bval), np.nan_to_num(np.loadtxt(bvec))
    directions = unit(bvecs.T if len(bvecs) == 3 else bvecs) * (bvals > 50)[:, None]
    return np.asarray(nib.load(image).dataobj, np.float32), GradientTable(bvals, directions)


@pytest.fixture(scope="session")
def dipy_scan():
    from dipy.data import get_fnames

    def read(name):
        signals, gradients = _read(*get_fnames(name=name))
        return signals.reshape(-1, len(gradients)), gradients

    return read


@pytest.fixture(scope="session")
def human(data):
    folder = data / "hardi_mdt"
    return _read(folder / "b1k_b2k_example_slices_24_38.nii.gz", folder / "b1k_b2k.bval", folder / "b1k_b2k.bvec")


@pytest.fixture(scope="session")
def fiber_cup(data):
    """Signals, gradients in the world frame, and the mask of the fibres."""
    folder = data / "fibercup"
    signals, gradients = _read(
        folder / "acq-averaged_b-2000.nii.gz", folder / "made_b2000.bval", folder / "made_fsl.bvec"
    )
    return signals, gradients.rotated(np.diag([-1, 1, 1])), nib.load(folder / "wm.nii.gz").get_fdata() > 0
