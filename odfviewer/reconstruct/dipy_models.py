"""The methods that DIPY computes. Each gives a function from signals (M, V) to SH (M, C) in the gradients' frame."""

from __future__ import annotations

from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import map_chunks
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere, unit
from odfviewer.reconstruct.lobes import sh_lobes
from odfviewer.reconstruct.qball import Fit

SAMPLING_LENGTH = 1.2
_SFM_CHUNK = 32  # a voxel takes milliseconds, and Cancel is heard between chunks


def gqi(gradients: GradientTable, order: int) -> Fit:
    """Generalised q-sampling (Yeh et al. 2010). It is linear, so DIPY's ODF of each volume alone gives its matrix."""
    from dipy.core.sphere import Sphere
    from dipy.reconst.gqi import GeneralizedQSamplingFit, GeneralizedQSamplingModel

    directions = icosphere(2562).half
    model = GeneralizedQSamplingModel(_table(gradients), method="standard", sampling_length=SAMPLING_LENGTH)
    odfs = GeneralizedQSamplingFit(model, np.eye(len(gradients))).odf(Sphere(xyz=directions))
    matrix = odfs @ np.linalg.pinv(sh_matrix(order, directions)).T / len(gradients)
    return lambda signals: signals @ matrix


def sfm(gradients: GradientTable, order: int, eigenvalues: np.ndarray) -> Fit:
    """The sparse fascicle model (Rokem et al. 2015), with a fascicle of these `eigenvalues` (3,) in mm²/s."""
    try:
        import sklearn
    except ImportError:
        raise InputError(
            "The sparse fascicle model needs scikit-learn, which is not installed.",
            phrase("Install odfviewer's extra 'sfm' (pip install scikit-learn), or choose another {--method}."),
        ) from None
    from dipy.core.sphere import Sphere
    from dipy.reconst.sfm import SparseFascicleModel

    directions = icosphere(642).half
    lobes = sh_lobes(order, directions)
    model = SparseFascicleModel(_table(gradients), sphere=Sphere(xyz=directions), response=eigenvalues)
    # The model's own `fit` serves one thread and cannot be cancelled, so its solver and design are used directly.
    design, solver = model.design_matrix, model.solver.set_params(precompute=True, max_iter=100_000)

    def fit_chunk(signals: np.ndarray) -> np.ndarray:
        b0 = signals[:, gradients.is_b0].mean(axis=1, keepdims=True, dtype=np.float64)
        attenuation = signals[:, ~gradients.is_b0] / np.where(b0 > 0, b0, np.inf)
        varying = np.ptp(attenuation, axis=1) > 0
        odfs = np.zeros((len(signals), lobes.shape[1]))
        if varying.any():
            odfs[varying] = sklearn.clone(solver).fit(design, attenuation[varying].T).coef_ @ lobes
        return odfs

    def fit(signals: np.ndarray) -> np.ndarray:
        return np.concatenate(map_chunks(lambda chunk: fit_chunk(signals[chunk]), len(signals), _SFM_CHUNK))

    return fit


def _table(gradients: GradientTable) -> Any:
    from dipy.core.gradients import gradient_table

    return gradient_table(gradients.bvals, bvecs=unit(gradients.directions), b0_threshold=gradients.b0_threshold)
