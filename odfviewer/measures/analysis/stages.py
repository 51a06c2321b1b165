"""The stages of the analysis of many voxels, each computed when it is first asked for and then kept."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.core.basis import Basis, ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, map_chunks, no_progress
from odfviewer.measures import anisotropy
from odfviewer.measures.admat import alignment
from odfviewer.measures.admat.envelope import Envelope, Metrics, envelope, metrics, pair_totals, unbinned
from odfviewer.measures.admat.peam import fit_peam
from odfviewer.measures.grid import grid_for
from odfviewer.measures.lobes.integrals import Lobes, measure_lobes
from odfviewer.measures.lobes.peaks import Peaks, find_peaks
from odfviewer.measures.noise.evidence import least_evidence
from odfviewer.measures.noise.support import evidence_at, read_in_mask
from odfviewer.measures.sampling import Samples, chunk_size, sample
from odfviewer.measures.settings import AnalysisSettings

T = TypeVar("T")

_MOST_KEPT_AMPLITUDES = 1 << 23  # 32 MB: a slice of HCP size at 642 points


class Stages:
    """The intermediate results of M voxels, from which measures are read. They are bit for bit the same in any batch.

    Any thread may use it: two that race to one stage both compute the same numbers, so nothing waits on a lock.
    """

    def __init__(
        self,
        coefficients: np.ndarray,
        basis: Basis,
        settings: AnalysisSettings,
        eigenvalues: Callable[[], Any] | None = None,
        evidence: Callable[[], np.ndarray] | None = None,
        fractions: Callable[[], np.ndarray] | None = None,
    ) -> None:
        """`coefficients` is (M, C) in `basis`. The functions give what the methods of the same names return."""
        self.coefficients = np.require(coefficients, np.float32, ["C", "W", "A", "E"])
        if self.coefficients.ndim != 2 or self.coefficients.shape[1] != basis.size:
            raise ValueError(f"Coefficients of shape {self.coefficients.shape} do not fit a basis of {basis.size}.")
        self.basis = basis
        self.settings = settings
        self.grid = grid_for(basis, settings)
        self._read_eigenvalues = eigenvalues
        self._read_evidence = evidence
        self._read_fractions = fractions
        self._own: dict[str, Any] = {}
        self._latest: dict[str, tuple[Hashable, Any]] = {}  # shared by the batches that `with_settings` makes
        self._is_tuned = False

    @classmethod
    def of(
        cls, field: OdfField, voxels: ArrayLike, settings: AnalysisSettings, coefficients: np.ndarray | None = None
    ) -> Self:
        """Make the stages for `voxels` (M, 3) of `field`. Pass their `coefficients` (M, C) if they are at hand."""
        indices = field.check_voxels(voxels).reshape(-1, 3)
        fractions = field.read_fractions
        return cls(
            field.coefficients(indices) if coefficients is None else coefficients,
            field.basis,
            settings,
            (lambda: _eigenvalues_at(field, indices)) if field.has_tensor else None,
            (lambda: evidence_at(field, indices)) if field.signal else None,
            (lambda: read_in_mask(fractions, field, indices, (3,))) if fractions else None,
        )

    def with_settings(self, settings: AnalysisSettings) -> Self:
        """The same voxels under other settings. Stages that do not depend on what changed are not computed again."""
        if settings == self.settings:
            return self
        other = copy.copy(self)
        other.settings, other.grid, other._own = settings, grid_for(self.basis, settings), {}
        other._is_tuned = True
        return other

    def __len__(self) -> int:
        return len(self.coefficients)

    @property
    def has_tensor(self) -> bool:
        return self._read_eigenvalues is not None

    @property
    def is_aligned(self) -> bool:
        return self.settings.sampling == "aligned" and isinstance(self.basis, ShBasis)

    @property
    def valid(self) -> np.ndarray:
        """Which voxels (M,) have an ODF, that is, finite amplitudes of which some are positive."""
        return self._stage("valid", self.grid, self._find_valid).copy()

    @property
    def resolved(self) -> np.ndarray:
        """Which voxels (M,) have a resolved crossing: some row of the ADMAT has two runs."""
        return self.metrics().separability > 0

    @property
    def supported(self) -> np.ndarray:
        """Which voxels (M,) have a resolved crossing whose evidence against noise passes the level alpha."""
        return self.resolved & (self.evidence() > least_evidence(self.settings.alpha))

    def evidence(self) -> np.ndarray:
        """(M,) float32: −log10 p that the signal is symmetric about one axis. NaN where there is no test."""
        return self._stage("evidence", None, self._read_evidence or (lambda: np.full(len(self), np.nan, np.float32)))

    def fractions(self) -> np.ndarray:
        """(M, 3): the shares of white matter, grey matter and water. NaN for a tissue that was not fitted."""
        return self._stage("fractions", None, self._read_fractions or (lambda: np.full((len(self), 3), np.nan)))

    def peaks(self) -> np.ndarray:
        """The peaks (M, P, 3) float32: world unit vectors times relative height, strongest first, then zeros. P ≥ 3."""
        found = self.found_peaks()
        vectors = self.peak_directions()
        return vectors * found.heights[:, : vectors.shape[1], None]

    def peak_directions(self) -> np.ndarray:
        """The peaks (M, P, 3) as world unit vectors, strongest first, then zeros."""
        found = self.found_peaks()
        vectors = found.directions[:, : found.counts.max(initial=3)]
        if not self.is_aligned:
            return vectors.copy()
        frames = self.posed().frames[:, None]
        x, y, z = (vectors[..., axis, None] * frames[:, :, axis] for axis in range(3))
        return (x + y + z).astype(np.float32)

    def moments(self) -> anisotropy.Moments:
        return self._stage("moments", None, lambda: anisotropy.moments(self.coefficients, self.basis))

    def eigenvalues(self) -> np.ndarray:
        """The tensors' eigenvalues (M, 3) in mm²/s, largest first. Negative ones are 0; with no tensor, NaN."""
        read = self._read_eigenvalues
        if read is None:
            raise InputError("FA, MD and linearity need a diffusion tensor.", "Open a DWI or a tensor image.")
        return self._stage("eigenvalues", None, lambda: np.maximum(np.asarray(read(), np.float64), 0))

    def posed(self) -> alignment.Posed:
        """The ODFs as aligned sampling turns them; for SH only."""
        basis = self.basis
        assert isinstance(basis, ShBasis)

        def compute() -> alignment.Posed:
            size = chunk_size(alignment.search_grid(basis))
            return join_chunks(lambda chunk: alignment.align(self.coefficients[chunk], basis), len(self), size)

        return self._stage("posed", None, compute)

    def map_samples(self, work: Callable[[Samples, Any], T], rows: np.ndarray | None = None) -> T:
        """Join `work(samples, their rows)` over chunks of the batch, or of `rows`.

        Amplitudes are kept only once the settings have changed, since a slider that has moved will move again.
        """
        coefficients = self.posed().coefficients if self.is_aligned else self.coefficients
        keeps = self._is_tuned and rows is None and len(self) * self.grid.size <= _MOST_KEPT_AMPLITUDES
        kept: dict[int, Samples] = self._stage("samples", (self.grid, self.is_aligned), dict) if keeps else {}

        def sample_chunk(chunk: slice) -> T:
            wanted = chunk if rows is None else rows[chunk]
            samples = kept.get(chunk.start) or sample(coefficients[wanted], self.basis, self.grid)
            if keeps:
                kept[chunk.start] = samples
            return work(samples, wanted)

        return join_chunks(sample_chunk, len(self if rows is None else rows), chunk_size(self.grid))

    def envelope(self) -> Envelope:
        na = self.settings.na
        return self._sampled_stage("envelope", na, lambda samples, _: envelope(samples, self.grid, na))

    def metrics(self) -> Metrics:
        nc, normalize = self.settings.nc, self.settings.normalize
        return self._stage("metrics", self._metrics_key, lambda: metrics(self.envelope(), nc, normalize))

    def unbinned(self) -> tuple[np.ndarray, np.ndarray]:
        key = self.grid, self.is_aligned, self.settings.na, self.settings.normalize
        return self._stage("unbinned", key, lambda: unbinned(self.envelope(), self.settings.normalize))

    def found_peaks(self) -> Peaks:
        settings = self.settings
        return self._sampled_stage(
            "peaks", self._peaks_key, lambda samples, _: find_peaks(samples, self.grid, settings)
        )

    def lobes(self) -> Lobes:
        """The amplitude, integral, share and dispersion of the lobe of each of `peak_directions`."""

        def compute() -> Lobes:
            peaks, separation = self.peak_directions(), self.settings.peak_separation
            return join_chunks(
                lambda chunk: measure_lobes(self.coefficients[chunk], self.basis, peaks[chunk], separation),
                len(self),
                1024,
            )

        return self._stage("lobes", (self.grid, self.is_aligned, self._peaks_key), compute)

    def totals(self) -> Metrics:
        return self._stage("totals", (self._metrics_key, self._peaks_key), self._find_totals)

    def peam_fits(self) -> np.ndarray:
        return self._sampled_stage("peam", None, lambda samples, _: fit_peam(samples, self.grid))

    @property
    def _peaks_key(self) -> Hashable:
        settings = self.settings
        return settings.normalize, settings.peak_threshold, settings.peak_separation, settings.peak_amplitude

    @property
    def _metrics_key(self) -> Hashable:
        return self.grid, self.is_aligned, self.settings.na, self.settings.nc, self.settings.normalize

    def _stage(self, name: str, key: Hashable, compute: Callable[[], T]) -> T:
        if name not in self._own:
            latest = self._latest.get(name)
            if latest is None or latest[0] != key:
                latest = self._latest[name] = key, compute()
            self._own[name] = latest[1]
        return self._own[name]

    def _sampled_stage(self, name: str, key: Hashable, work: Callable[[Samples, Any], T]) -> T:
        return self._stage(name, (self.grid, self.is_aligned, key), lambda: self.map_samples(work))

    def _find_valid(self) -> np.ndarray:
        mean, variance = self.moments()
        finite = np.isfinite(mean) & np.isfinite(variance)
        valid = finite & (mean > 0)
        # A positive mean settles it without sampling, which keeps a GFA map cheap.
        doubtful = np.flatnonzero(finite & ~valid & (variance > 0))
        if len(doubtful):
            valid[doubtful] = join_chunks(
                lambda chunk: sample(self.coefficients[doubtful[chunk]], self.basis, self.grid).high > 0,
                len(doubtful),
                chunk_size(self.grid),
            )
        return valid

    def _find_totals(self) -> Metrics:
        peaks, settings = self.found_peaks().indices, self.settings
        totals = np.array(self.metrics())
        rows = np.flatnonzero(peaks[:, 2] >= 0)

        def add_pairs(samples: Samples, wanted: np.ndarray) -> Metrics:
            return pair_totals(samples, peaks[wanted], self.grid, settings.na, settings.nc, settings.normalize)

        if len(rows):
            totals[:, rows] = self.map_samples(add_pairs, rows)
        return Metrics(*totals)


def _eigenvalues_at(field: OdfField, voxels: np.ndarray) -> np.ndarray:
    """The tensors' eigenvalues (M, 3) at `voxels` (M, 3). Zeros become NaN, unless a sound signal gave them."""
    values = np.array(field.eigenvalues(voxels), np.float64)
    is_missing = np.count_nonzero(values, axis=1) == 0
    if field.signal and (fitted := is_missing & field.mask[tuple(voxels.T)]).any():
        is_missing[fitted] = ~np.isfinite(field.signal.read(voxels[fitted])).all(axis=1)
    values[is_missing] = np.nan
    return values


def join_chunks(work: Callable[[slice], T], count: int, size: int, progress: Progress = no_progress) -> T:
    """`map_chunks` with the results joined: arrays, or tuples of arrays, with a row a voxel."""
    if count <= size:
        result = work(slice(0, count))
        progress(1.0)
        return result
    parts: list[Any] = map_chunks(work, count, size, progress)
    if not isinstance(parts[0], tuple):
        return np.concatenate(parts)  # type: ignore[return-value]
    return getattr(parts[0], "_make", tuple)(map(np.concatenate, zip(*parts, strict=True)))  # type: ignore[return-value]
