"""A bundle's profile against DIPY's `afq_profile`, and the memory that a million streamlines take."""

from __future__ import annotations

import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import odfviewer
from benchmarks.harness import Result, benchmark_field, best_time
from odfviewer.core.field import OdfField
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.measures.profiles.profile import bundle_profile
from odfviewer.measures.settings import AnalysisSettings

COUNT, POINTS = 10_000, 100


def arch(seed: int) -> Streamlines:
    """COUNT streamlines about 100 mm long, within the benchmark's field."""
    along = np.linspace(-1, 1, POINTS)[:, None]
    course = [90, 120, 12] + along * [45, 0, 0] - along**2 * [0, 25, 0]
    points = course.astype(np.float32) + np.random.default_rng(seed).normal(0, 2, (COUNT, 1, 3)).astype(np.float32)
    return Streamlines(points.reshape(-1, 3), POINTS * np.arange(COUNT + 1), COUNT)


def run(workdir: Path) -> Iterator[Result]:
    from dipy.stats.analysis import afq_profile
    from dipy.tracking.streamline import Streamlines as DipyStreamlines

    field, lines = odfviewer.load(benchmark_field(workdir)), arch(0)
    image = np.random.default_rng(0).random(field.shape)
    theirs = DipyStreamlines(lines.points.reshape(COUNT, POINTS, 3))
    images = {"image": (image, field.affine)}
    ours = best_time(partial(bundle_profile, field, lambda: [lines], [], AnalysisSettings(), images=images), 3)
    peer = best_time(partial(afq_profile, image, theirs, field.affine), 3)
    yield Result(f"An image along {COUNT:,} streamlines", 1000 * ours, "DIPY afq_profile", 1000 * peer, "ms", 5)
    _peak_megabytes(field, 1)  # loads the compiled code
    tenth, whole = _peak_megabytes(field, 10), _peak_megabytes(field, 100)
    yield Result("Memory for the own lobe along a million streamlines", whole, "A tenth of them", tenth, "MB", 0.8)


def _peak_megabytes(field: OdfField, batches: int) -> float:
    tracemalloc.start()
    try:
        bundle_profile(field, lambda: map(arch, range(batches)), ["lobe_share"], AnalysisSettings())
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
