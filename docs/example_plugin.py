"""A method and a measure of one's own. Try: odfviewer sample:small_64D --plugin example_plugin.py --method opdt"""

import numpy as np

import odfviewer


@odfviewer.register_method("opdt")
def opdt(signals, bvals, bvecs, directions):  # (M, V), (V,), (V, 3), (N, 3)
    """The orientation probability density transform (Tristán-Vega et al. 2009) of one shell, by DIPY."""
    from dipy.core.gradients import gradient_table
    from dipy.core.sphere import Sphere
    from dipy.reconst.shm import OpdtModel

    model = OpdtModel(gradient_table(bvals, bvecs=bvecs), sh_order_max=6)
    amplitudes = model.fit(signals).odf(Sphere(xyz=directions))
    return amplitudes - amplitudes.min(axis=1, keepdims=True)  # (M, N); the mean must be positive


@odfviewer.register_measure("entropy", unit="bit")
def entropy(amplitudes, directions):  # (M, N), (N, 3)
    """The ODF's entropy less that of a sphere: 0 if it is flat, and lower the sharper it is."""
    shares = amplitudes / amplitudes.sum(axis=1, keepdims=True)
    return -(shares * np.log2(np.where(shares > 0, shares * len(directions), 1))).sum(axis=1)  # (M,)
