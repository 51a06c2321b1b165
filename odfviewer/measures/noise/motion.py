"""How far each volume of a scan lies from where the other volumes of its shell predict it.

The residual of a smoothed volume is regressed on the image's gradient, for the six parameters of a rigid motion. With
Sobel's kernels and the mean of the volume's and the prediction's gradients, a shift of one voxel comes out exactly.
"""

from __future__ import annotations

import itertools

import numpy as np

from odfviewer.core.gradients import GradientTable
from odfviewer.core.sh import sh_matrix
from odfviewer.measures.noise.shell_fits import shell_fits

_PROBES, _FEWEST_PROBES = 3000, 500
_THIN = 8  # voxels: along a shorter axis, the slices may not be neighbours
_LEAST_MOTION = 0.85  # voxels, RMS
_OVER_MEDIAN = 2.0  # times the motion of the shell's median volume
_LEAST_EXPLAINED = 0.15  # of the residual's variance
_TELLING = 0.4  # likewise: a lesser motion that explains so much keeps a volume out of the predictions


class MotionProbes:
    """Some `voxels` (P, 3) of a mask, at which the volumes are compared."""

    def __init__(self, mask: np.ndarray, voxel_sizes: np.ndarray) -> None:
        self.is_thick = np.array(mask.shape) >= _THIN
        voxels = np.argwhere(mask)
        voxels = voxels[np.sort(np.random.default_rng(0).choice(len(voxels), min(len(voxels), _PROBES), replace=False))]
        self.voxels, last = voxels, np.array(mask.shape) - 1
        self.is_inner = (((voxels > 1) & (voxels < last - 1)) | ~self.is_thick).all(axis=1)
        steps = np.array(list(itertools.product(*[(-1, 0, 1) if thick else (0,) for thick in self.is_thick])))
        around = np.clip(voxels + steps[:, None], 0, last)
        self._places = np.ravel_multi_index(tuple(np.moveaxis(around, 2, 0)), mask.shape, order="F")
        smooth = 0.5 ** np.abs(steps).sum(axis=1)
        smooth /= smooth.sum()
        self._kernels = np.vstack([~steps.any(axis=1), smooth, 2 * smooth * steps.T]).astype(np.float32)
        millimetres = (voxels - voxels.mean(axis=0)) * voxel_sizes
        turns = np.cross(np.eye(3)[:, None], millimetres / max(millimetres.std(), 1e-30))
        turns *= voxel_sizes.mean() / voxel_sizes
        # (6, P, 3): how each of three shifts and three turns displaces each probe, in voxels.
        self.modes = np.concatenate([np.broadcast_to(np.eye(3)[:, None], turns.shape), turns]) * self.is_thick

    def read(self, volume: np.ndarray) -> np.ndarray:
        """(5, P): the value of `volume` (X, Y, Z) at each probe, its smoothed value, and its gradient."""
        return self._kernels @ volume.ravel(order="F").take(self._places)


def find_motion(
    probed: np.ndarray,
    gradients: GradientTable,
    probes: MotionProbes,
    inside: np.ndarray,
    sound: np.ndarray,
    suspect: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each volume's RMS displacement (V,) in voxels, NaN if it cannot be told, and whether that is a finding (V,).

    `probed` (V, 5, P) counts at the probes `inside` (P,). Volumes that are `sound` (V,) are judged, and those that are
    not `suspect` (V,) predict the others.
    """
    motion, moved = np.full(len(gradients), np.nan), np.zeros(len(gradients), bool)
    inside = inside & probes.is_inner
    if inside.sum() < _FEWEST_PROBES or not probes.is_thick.any():
        return motion, moved
    modes = np.ascontiguousarray(probes.modes[:, inside].transpose(2, 0, 1), np.float32)
    groups = [(np.flatnonzero(gradients.is_b0), 3), *((shell.volumes, 6) for shell in shell_fits(gradients))]
    for group, fewest in groups:
        if len(volumes := group[sound[group]]) < fewest:
            continue
        values = probed[volumes, 1:][..., inside]
        values /= max(np.abs(values).max(), 1e-30)
        order = 0 if gradients.is_b0[volumes[0]] or len(volumes) < 12 else 2 if len(volumes) < 45 else 4
        design = sh_matrix(order, gradients.directions[volumes]) if order else np.ones((len(volumes), 1))
        trusted = ~suspect[volumes] if suspect[volumes].mean() < 0.3 else np.ones(len(volumes), bool)
        for _ in range(4):
            predicted = np.tensordot(_prediction(design, trusted), values, 1) if order else _median_like(values)
            distance, explained = np.array([_align(*pair, modes) for pair in zip(values, predicted, strict=True)]).T
            limit = max(_LEAST_MOTION, _OVER_MEDIAN * np.quantile(distance, 0.5, method="lower"))
            found = (distance > limit) & (explained > _LEAST_EXPLAINED)
            # The worst go first, since a moved volume makes its neighbours seem to have moved the other way.
            doubtful = trusted & (found | ((distance > 0.6 * limit) & (explained > _TELLING)))
            worst = doubtful & (distance >= 0.6 * distance[doubtful].max(initial=0))
            if not order or not worst.any() or np.mean(trusted & ~worst) < 0.6:
                break
            trusted &= ~worst
        motion[volumes], moved[volumes] = distance, found
    return motion, moved


def _median_like(values: np.ndarray) -> np.ndarray:
    return np.broadcast_to(np.median(values, axis=0), values.shape)


def _prediction(design: np.ndarray, trusted: np.ndarray) -> np.ndarray:
    """The matrix (N, N) that predicts each volume from the `trusted` ones other than itself."""
    ridge = np.diag(np.r_[1e-9, np.full(design.shape[1] - 1, 0.02)])
    hat = design @ np.linalg.solve((design.T * trusted) @ design + ridge, design.T * trusted)
    own = np.diag(hat)
    return ((hat - np.diag(own)) / np.maximum(1 - own, 1e-6)[:, None]).astype(np.float32)


def _align(volume: np.ndarray, predicted: np.ndarray, modes: np.ndarray) -> tuple[float, float]:
    """The RMS displacement between two images (4, P), and the share of their difference that it explains."""
    gain = volume[0].sum() / total if (total := predicted[0].sum()) > 0 else 0
    predicted = gain * predicted
    residual = volume[0] - predicted[0]
    # The prediction's gradient is the instrument, since the volume's own noise would shrink the estimate.
    slopes, own = (np.einsum("ap,amp->mp", image[1:], modes) for image in (predicted, volume))
    both = (slopes + own) / 2
    floor = 1e-4 * float(predicted[0] @ predicted[0]) + 1e-30  # an image with no edges shows no motion
    parameters = np.linalg.solve(slopes @ both.T + floor * np.eye(6), slopes @ residual).astype(np.float32)
    along = np.linalg.solve(both @ both.T + floor * np.eye(6), both @ residual) @ both
    explained = float(along @ along) / (float(residual @ residual) + floor)
    return float(np.sqrt(np.sum((parameters @ modes) ** 2) / modes.shape[2])), explained
