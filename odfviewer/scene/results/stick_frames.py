"""Checking the frame of a layer's sticks against the field's ODFs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.core.space.agreement import CLEARLY_BETTER, direction_fits
from odfviewer.core.space.frames import FLIPS, PERMUTATIONS, to_world, transform_points
from odfviewer.io.layers.sticks import Sticks

_FITS = 0.5


class FrameFits(NamedTuple):
    """The `direction_fits` of some sticks."""

    by_frame: dict[str | None, float]  # None stands for the frame that they were read in
    best_otherwise: float  # with an axis reversed, or the axes in another order

    def better_frame(self, frame: str | None) -> str | None:
        """The frame that fits, if `frame` is clearly worse."""
        best = max(self.by_frame, key=lambda name: round(self.by_frame[name], 3))
        fit = self.by_frame[best]
        is_good = fit > max(_FITS, self.best_otherwise - CLEARLY_BETTER)
        return best if is_good and fit > self.by_frame[frame] + CLEARLY_BETTER / 2 else None

    def warning(self, frame: str | None) -> str | None:
        """What to tell the user if the sticks do not follow the ODFs when they are read in `frame`."""
        if better := self.better_frame(frame):
            return f"Its sticks follow the ODFs better in the {better} frame. Give the layer the option frame={better}."
        if self.by_frame[frame] > max(_FITS, self.best_otherwise - CLEARLY_BETTER):
            return None
        return "Its sticks do not follow the ODFs' main directions, and no frame fits. Check how the file was made."


def frame_fits(sticks: Sticks, field: OdfField) -> FrameFits | None:
    """How well the sticks follow the ODFs in each frame; None if too few of them lie on anisotropic ODFs."""
    frames: dict[str | None, np.ndarray] = dict([*sticks.readings.items(), (None, np.eye(3))])
    others = [to_world(np.eye(4), "world", flip, order) for flip in (None, *FLIPS) for order in (None, *PERMUTATIONS)]
    points = transform_points(sticks.affine, sticks.voxels)
    fits = direction_fits(field, points, sticks.vectors, np.array([*frames.values(), *others]))
    if fits is None:
        return None
    return FrameFits(dict(zip(frames, fits.tolist(), strict=False)), float(fits[len(frames) :].max()))
