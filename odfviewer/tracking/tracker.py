"""Tracking streamlines from some voxels of a field, through ODFs that are interpolated trilinearly."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import Progress, map_chunks, no_progress, single_threaded_blas
from odfviewer.core.space.frames import voxel_sizes
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.core.sphere import unit
from odfviewer.tracking.compass import compass_for
from odfviewer.tracking.reached import Reached, tall_lobe
from odfviewer.tracking.settings import TrackingSettings
from odfviewer.tracking.walking import ANY_DIRECTION, claim_rows, join_halves, walk

_CUTOFF_SHARE = 0.1
_SEEDS_A_STREAMLINE = 50  # tried, before giving up
_MOST_STEPS = 100_000
_POINTS_AT_ONCE = 2**22
_WALKERS_A_CHUNK = 512


def with_automatic_values(field: OdfField, settings: TrackingSettings) -> TrackingSettings:
    """`settings` with the step, angle, cutoff and length that suit `field`, where they are not given."""
    sizes, table = voxel_sizes(field.affine), settings.table()
    automatic: dict[str, Callable[[], float]] = {
        "step": lambda: sizes.min() / (2 if settings.algorithm == "probabilistic" else 4),
        "angle": lambda: 30.0 if settings.algorithm == "probabilistic" else 60.0,
        "cutoff": lambda: _CUTOFF_SHARE * tall_lobe(field),
        "length": lambda: 2 * (sizes * field.shape).max(),
    }
    unset = [name for name in automatic if getattr(settings, name) is None]
    return settings.replace(**{name: np.clip(automatic[name](), *table[name].limits or ()) for name in unset})


def track(
    field: OdfField,
    voxels: np.ndarray,
    directions: np.ndarray | None,
    settings: TrackingSettings,
    progress: Progress = no_progress,
) -> Streamlines:
    """`settings.count` streamlines in RAS+ mm, from random points within `voxels` (M, 3).

    Each leaves both ways along its voxel's row of `directions` (M, 3), in the world frame, or for None, along a lobe
    that is drawn by its size. If too few seeds lead anywhere, fewer come back, perhaps none, and a note says so.
    """
    voxels = field.check_voxels(voxels).reshape(-1, 3)
    inside = field.mask[tuple(voxels.T)]
    if not inside.any():
        return Streamlines.of([])
    walkers = _Walkers(field, with_automatic_values(field, settings))
    voxels = voxels[inside]
    aims = None if directions is None else unit(directions).reshape(-1, 3)[inside]
    random = np.random.default_rng(settings.seed)
    points, lengths, found, tried = [], [], 0, 0
    most = max(1000, _SEEDS_A_STREAMLINE * settings.count)
    with single_threaded_blas():
        while found < settings.count and tried < (most if found else min(most, 10_000)):
            missing = settings.count - found
            size = min(math.ceil(1.05 * missing * (tried + 1) / (found + 1)) + 4, walkers.most_seeds, most - tried)
            chosen = random.integers(len(voxels), size=size)
            places = voxels[chosen] + random.uniform(-0.499, 0.499, (size, 3))
            states = random.integers(2**64, size=size, dtype=np.uint64)
            headings = np.full(size, ANY_DIRECTION) if aims is None else walkers.headings_along(aims, chosen)
            batch = walkers.run(places, headings, states, missing, progress, found / settings.count)
            points.append(batch[0])
            lengths.append(batch[1])
            found, tried = found + len(batch[1]), tried + size
    progress(1.0)
    note = f"Only {found:,} of {settings.count:,} streamlines were found, from {tried:,} seeds."
    offsets = np.concatenate([[0], np.cumsum(np.concatenate(lengths))])
    return Streamlines(np.concatenate(points), offsets, found, (note,) if found < settings.count else ())


class _Walkers:
    """Runs batches of seeds through one field, with settings that leave nothing automatic."""

    def __init__(self, field: OdfField, settings: TrackingSettings) -> None:
        assert settings.step and settings.length and settings.angle and settings.cutoff is not None
        steps = settings.length / settings.step
        if not 2 <= steps <= _MOST_STEPS:
            raise InputError(
                f"A length of {settings.length:g} mm is {steps:.3g} steps of {settings.step:g} mm.",
                phrase("Choose {--step} and {--length} so that it is from 2 to {}.", f"{_MOST_STEPS:,}"),
            )
        probabilistic = settings.algorithm == "probabilistic"
        self._most_points = int(steps / 2) + 1
        self.most_seeds = min(4096, _POINTS_AT_ONCE // self._most_points)
        self._affine = np.array(field.affine, order="C")
        self._reached = Reached(field)
        self._compass = compass_for(field.basis, settings.angle if probabilistic else None)
        in_voxels = self._compass.directions @ np.linalg.inv(field.affine[:3, :3]).T
        self._moves, self._ahead = settings.step * in_voxels, unit(in_voxels)
        self._rules = probabilistic, math.cos(math.radians(settings.angle)), settings.cutoff

    def headings_along(self, aims: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """The compass's direction nearest to each `chosen` row of `aims` (M, 3)."""
        used, places = np.unique(chosen, return_inverse=True)
        nearest = [np.argmax(self._compass.directions @ aim) if aim.any() else ANY_DIRECTION for aim in aims[used]]
        return np.array(nearest, np.int64)[places]

    def run(
        self, places: np.ndarray, headings: np.ndarray, states: np.ndarray, wanted: int, progress: Progress, done: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The points (P, 3) and the numbers of points of the first `wanted` streamlines that these seeds give."""
        places, headings, states = (np.repeat(array, 2, axis=0) for array in (places, headings, states))
        lengths, paused = np.zeros(len(places), np.int64), np.ones(len(places), bool)
        paths = np.empty((len(places), self._most_points, 3), np.float32)
        reached, waiting = self._reached, np.arange(len(places))

        def work(chunk: slice) -> None:
            walkers = waiting[chunk], places, headings, states, lengths, paused, paths
            odfs = reached.mask, reached.rows, reached.odfs, reached.ceilings
            walk(*walkers, *odfs, *self._compass, self._moves, *self._rules)

        while len(waiting):
            progress(done)
            ahead = self._ahead[headings[waiting]] * (lengths[waiting, None] > 0)
            reached.read(claim_rows(places[waiting], ahead, reached.mask, reached.rows, reached.size))
            map_chunks(work, len(waiting), _WALKERS_A_CHUNK)
            waiting = waiting[paused[waiting]]
        sizes = lengths[::2] + lengths[1::2] - 1  # both halves hold the seed
        seeds = np.flatnonzero(sizes >= 2)[:wanted]
        points = np.empty((sizes[seeds].sum(), 3), np.float32)
        join_halves(paths, lengths, seeds, self._affine, points)
        return points, sizes[seeds]
