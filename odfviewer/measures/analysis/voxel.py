"""Everything about one voxel: its points, its ADMATs and its measures."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.field import OdfField
from odfviewer.core.sh import rotation_matrix
from odfviewer.core.sphere import unit
from odfviewer.measures.admat.envelope import METRICS, lobes_of
from odfviewer.measures.admat.matrix import Admat, as_decimal, make_admat
from odfviewer.measures.admat.peam import PeamFit
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.prominence import relative_sizes
from odfviewer.measures.analysis.table import available
from odfviewer.measures.analysis.verdict import Verdict, judge
from odfviewer.measures.grid import DENSEST, Grid, sphere_size
from odfviewer.measures.noise.support import why_no_test
from odfviewer.measures.sampling import origins
from odfviewer.measures.settings import AnalysisSettings

ROTATIONS = 64


@dataclass(frozen=True, eq=False)
class VoxelAnalysis:
    grid: Grid
    directions: np.ndarray  # (N, 3) unit vectors in the world frame, over the whole sphere
    amplitudes: np.ndarray  # (N,) clipped at 0
    radii: np.ndarray  # (N,) normalised as the settings say
    isotropic: bool
    peaks: np.ndarray  # (P, 3) unit vectors in the world frame, strongest first
    peak_heights: np.ndarray  # (P,) their normalised distances
    lobe_measures: dict[str, np.ndarray]  # (P,) for each of `Lobes.measures`
    lobes: np.ndarray  # (N,) each point's nearest peak; 0 if there is none
    values: dict[str, float]  # every measure that the field has
    whole: Admat
    pairs: list[tuple[tuple[int, int], Admat]]  # for each two of three or more peaks
    peam: PeamFit
    peam_radii: np.ndarray  # (N,) the distances that PEAM fits, which are min-max whatever the settings say
    verdict: Verdict

    @property
    def status(self) -> str:
        return "isotropic" if self.isotropic else "resolved" if self.whole.resolved else "not resolved"


def analyse_voxel(field: OdfField, voxel: Sequence[int], settings: AnalysisSettings) -> VoxelAnalysis | None:
    """Analyse one voxel in full, for the panels and `inspect`. None where there is no ODF."""
    return analyse_batch_of_one(field, Batch.of(field, [voxel], settings))


def analyse_batch_of_one(field: OdfField, batch: Batch) -> VoxelAnalysis | None:
    """`analyse_voxel` of the one voxel of `field` in `batch`, whose finished stages are not computed again."""
    if not batch.valid[0]:
        return None
    settings, grid, samples = batch.settings, batch.grid, batch.map_samples(lambda samples, _: samples)
    if samples.high[0] <= 0:
        return None
    copies = 2 if grid.symmetric else 1
    amplitudes = np.tile(samples.amplitudes[0].astype(np.float64), copies)

    def normalised(normalize: str) -> np.ndarray:
        origin = origins(samples.low, samples.high, normalize)[0]
        return (amplitudes - origin) / (samples.high[0] - origin)

    radii = normalised(settings.normalize)
    found = batch.found_peaks()
    count = int(found.counts[0])
    lobes = np.tile(lobes_of(grid, found.indices[0, :count]), copies)
    pairs = []
    for a, b in itertools.combinations(range(count if count >= 3 else 0), 2):
        points = np.flatnonzero((lobes == a) | (lobes == b))
        reference = int(points[np.argmax(amplitudes[points] >= amplitudes[points].max() - samples.tie[0])])
        pairs.append(((a, b), make_admat(grid, radii[points] / radii[points].max(), points, reference, settings)))
    values = {measure.name: as_decimal(batch.values(measure.name)[0]) for measure in available(field)}
    lacking = why_no_test(field)
    size = float(relative_sizes(batch, field)[0]) if lacking else 1.0
    return VoxelAnalysis(
        grid=grid,
        directions=grid.whole @ batch.posed().frames[0] if batch.is_aligned else grid.whole.copy(),
        amplitudes=amplitudes,
        radii=radii,
        isotropic=bool(samples.isotropic[0]),
        peaks=unit(batch.peak_directions()[0, :count]),
        peak_heights=found.heights[0, :count].astype(np.float64),
        lobe_measures={name: values[0, :count] for name, values in batch.lobes().measures().items()},
        lobes=lobes,
        values=values,
        whole=make_admat(grid, radii, np.arange(len(radii)), int(samples.reference[0]), settings),
        pairs=pairs,
        peam=PeamFit(*map(as_decimal, batch.peam_fits()[0])),
        peam_radii=normalised("minmax"),
        verdict=judge(values, settings, bool(samples.isotropic[0]), lacking, size, _on_the_densest(batch)),
    )


def _on_the_densest(batch: Batch) -> float | None:
    """The one voxel's length ratio on the densest sphere, if it is resolved and could be sampled more densely."""
    if not isinstance(batch.basis, ShBasis) or not batch.resolved[0] or sphere_size(batch.settings) == DENSEST:
        return None
    return as_decimal(batch.with_settings(batch.settings.replace(sphere=str(DENSEST))).metrics().length_ratio[0])


def rotation_range(
    field: OdfField, voxel: Sequence[int], settings: AnalysisSettings
) -> dict[str, tuple[float, float]] | None:
    """The lowest and highest value of the three metrics on the fixed sphere, over ROTATIONS orientations of the ODF
    of which its own is one. None where there is no ODF, or if it is not stored as SH."""
    if not isinstance(field.basis, ShBasis):
        return None
    coefficients = field.coefficients(voxel)
    turned = np.vstack([coefficients, coefficients @ _rotations(field.basis.order)])
    batch = Batch(turned, field.basis, settings.replace(sampling="fixed"))
    values = np.array(batch.metrics())
    if np.isnan(values[0, 0]):
        return None
    return {
        name: (as_decimal(np.nanmin(row)), as_decimal(np.nanmax(row)))
        for name, row in zip(METRICS, values, strict=True)
    }


@lru_cache(maxsize=3)
def _rotations(order: int) -> np.ndarray:
    """SH rotation matrices (ROTATIONS - 1, C, C) of uniformly drawn orientations, the same every time."""
    frames, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(ROTATIONS - 1, 3, 3)))
    return np.array([rotation_matrix(order, frame) for frame in frames], np.float32)
