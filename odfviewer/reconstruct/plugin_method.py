"""A user's function from signals to amplitudes, as a row of the table of methods."""

from __future__ import annotations

from functools import partial

import numpy as np

from odfviewer.core.parallel import map_chunks
from odfviewer.core.plugins import Plugin
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere, unit
from odfviewer.reconstruct.plan import ReconstructionPlan
from odfviewer.reconstruct.qball import Fit
from odfviewer.reconstruct.table import Method

_CHUNK = 512  # Cancel is heard between chunks
_TRIAL_VOXELS = 32


def plugin_method(plugin: Plugin) -> Method:
    return Method(partial(_build, plugin), plugin.name, f"the plug-in {plugin.name}", "", one_shell=False)


def _build(plugin: Plugin, plan: ReconstructionPlan) -> Fit:
    """The fit from signals (M, V) to the SH (M, C) that are closest to the plug-in's amplitudes, in the world frame."""
    directions = icosphere(642 if plan.order <= 12 else 2562).half
    to_sh = np.linalg.pinv(sh_matrix(plan.order, directions)).T
    volumes, table = plan.volumes, plan.table
    bvecs = unit(table.directions)

    def fit_chunk(signals: np.ndarray) -> np.ndarray:
        amplitudes = plugin.call((len(signals), len(directions)), signals[:, volumes], table.bvals, bvecs, directions)
        if not np.isfinite(amplitudes).all():
            raise plugin.error("returned NaN or infinity", "Have it return zeros for a voxel that it cannot fit.")
        return amplitudes @ to_sh

    # A function that never works is refused now, while the field that it would replace is still open.
    sample = plan.sample()
    trial = sample[(sample[:, volumes] > 0).any(axis=1)]
    trial = trial[:: len(trial) // _TRIAL_VOXELS + 1]
    if len(trial) and (fit_chunk(trial)[:, 0] < 0).any():
        plan.doubts.append(
            f"Some voxels have no ODF, since the amplitudes of {plugin.name} have a negative mean there."
        )
    if plan.settings.lmax is None:
        plan.notes.append(f"The amplitudes of {plugin.name} are fitted with SH of order {plan.order}.")
    return lambda signals: np.concatenate(map_chunks(lambda chunk: fit_chunk(signals[chunk]), len(signals), _CHUNK))
