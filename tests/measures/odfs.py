"""ODFs for the tests, made without the product's own reconstruction."""

import warnings

import numpy as np
from scipy.spatial.transform import Rotation

from odfviewer.core.basis import ShBasis
from odfviewer.core.field import OdfField
from odfviewer.core.sh import degrees, sh_matrix, to_mrtrix3
from odfviewer.core.sphere import icosphere
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.settings import AnalysisSettings

SPHERE = icosphere(642).vertices
SPHERICAL = np.eye(1, 45, dtype=np.float32)[0]


def in_plane(*angles):
    return np.array([[np.cos(angle), np.sin(angle), 0] for angle in np.radians(angles)])


def lobes(axes, weights=None, order=8, blur=0.02):
    """SH coefficients (C,) of a smooth lobe along each of `axes`."""
    degree, _ = degrees(order)
    weights = np.ones(len(axes)) if weights is None else np.asarray(weights)
    return (weights @ sh_matrix(order, np.asarray(axes)) * np.exp(-blur * degree * (degree + 1))).astype(np.float32)


def random_odfs(count, seed=0, order=8):
    """(count, C): one to four lobes of any direction, weight and width, with noise."""
    rng = np.random.default_rng(seed)
    odfs = []
    for fibres in rng.integers(1, 5, count):
        odf = lobes(rng.normal(size=(fibres, 3)), rng.uniform(0.4, 1, fibres), order, rng.uniform(0.01, 0.06))
        odfs.append(odf + rng.normal(0, 0.02, odf.shape) + rng.uniform(0, 2) * np.eye(1, len(odf))[0])
    return np.array(odfs, np.float32)


def qball(axes, b, fractions=None):
    """SH coefficients (45,) by DIPY's analytical q-ball from the papers' noise-free signal on 81 directions."""
    from dipy.core.gradients import gradient_table
    from dipy.reconst.shm import QballModel

    directions = np.vstack([[0, 0, 0], icosphere(162).half])
    bvals = np.r_[0, np.full(81, b)]
    fractions = np.full(len(axes), 1 / len(axes)) if fractions is None else fractions
    signal = np.exp(-bvals[:, None] * (0.3e-3 + 1.4e-3 * (directions @ np.transpose(axes)) ** 2)) @ fractions
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = QballModel(gradient_table(bvals, bvecs=directions), 8, smooth=0.006).fit(signal)
    return (fit.shm_coeff @ to_mrtrix3(8, "descoteaux07-legacy")).astype(np.float32)


def rotation(seed):
    return Rotation.random(random_state=seed).as_matrix()


def batch_of(odfs, order=8, **settings):
    return Batch(np.atleast_2d(np.array(odfs)), ShBasis(order), AnalysisSettings(**settings))


def row_of(odfs, basis=None):
    """A field whose voxel (i, 0, 0) is odfs[i]."""
    return OdfField.from_array(np.atleast_2d(np.array(odfs))[:, None, None], basis or ShBasis(8))
