"""The measures against the SH-to-samples product and DIPY's peak search, and the steps that the window takes live."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import odfviewer
from benchmarks.harness import Result, benchmark_field, best_time
from benchmarks.subjects import run_window, virtual_display
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import WORKERS, map_chunks
from odfviewer.core.sphere import icosphere
from odfviewer.measures.admat.envelope import METRICS
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.bootstrap import bootstrap_voxel
from odfviewer.measures.analysis.stages import join_chunks
from odfviewer.measures.analysis.table import available
from odfviewer.measures.noise.evidence import symmetry_test
from odfviewer.measures.regions import evenly_spaced
from odfviewer.measures.settings import AnalysisSettings

SETTINGS = AnalysisSettings(peam_threshold=5)
DIPY_VOXELS = 5000


def run(workdir: Path) -> list[Result]:
    from dipy.core.sphere import HemiSphere
    from dipy.direction import peak_directions

    field = odfviewer.load(benchmark_field(workdir))
    voxels = field.masked_voxels()
    coefficients = field.coefficients(voxels)
    half = icosphere(642).half
    matrix = field.basis.matrix(half)

    def per_voxel(odfs: np.ndarray, names: list[str]) -> float:
        def work(chunk: slice) -> tuple[np.ndarray, ...]:
            batch = Batch(odfs[chunk], field.basis, SETTINGS)
            return tuple(batch.values(name) for name in names)

        return 1e6 * best_time(lambda: join_chunks(work, len(odfs), 4096), 3) / len(odfs)

    def product(rows: np.ndarray, onto: np.ndarray) -> float:
        """Seconds for the product at its fastest: half the sphere, every core, and results that stay in the cache."""
        size = max(1, 2**19 // onto.shape[1])
        return best_time(lambda: map_chunks(lambda chunk: (rows[chunk] @ onto).shape, len(rows), size))

    def dipy_peaks(odfs: np.ndarray) -> float:
        sphere, amplitudes = HemiSphere(xyz=half), (odfs[:DIPY_VOXELS] @ matrix).astype(np.float64)
        options = {"relative_peak_threshold": 0.2, "min_separation_angle": 20}
        return 1e6 * best_time(lambda: [peak_directions(odf, sphere, **options) for odf in amplitudes], 3) / DIPY_VOXELS

    every = [measure.name for measure in available(field)]
    # The field has two fibres a voxel, so it never needs the pair totals. Real CSD, with its many peaks, does.
    scan = odfviewer.load("sample:small_64D", method="csd", lmax=8)
    real = np.resize(scan.coefficients(scan.masked_voxels()), (50_000, field.basis.size))
    floor, floor_name = 1e6 * product(coefficients, matrix) / len(voxels), f"SH-to-samples product, {WORKERS} threads"
    peaks_name = "DIPY `peak_directions` alone"
    results = [
        Result("Three metrics from SH", per_voxel(coefficients, list(METRICS)), floor_name, floor, "µs/voxel", 0.2),
        Result("Every measure", per_voxel(coefficients, every), peaks_name, dipy_peaks(coefficients), "µs/voxel", 1),
        Result("Every measure, real CSD", per_voxel(real, every), peaks_name, dipy_peaks(real), "µs/voxel", 1),
    ]

    one_slice = coefficients[voxels[:, 2] == 0]
    for label, nas, size, sampling in (
        ("642 points", (8, 10), 642, "fixed"),
        ("642 points, aligned", (8, 10), 642, "aligned"),
        ("2562 points", (20, 21), 2562, "fixed"),
        ("10242 points", (40, 41), 10242, "fixed"),
    ):
        batch = Batch(one_slice, field.basis, SETTINGS)
        steps = itertools.cycle([SETTINGS.replace(na=na, sampling=sampling) for na in nas])
        ours = best_time(lambda batch=batch, steps=steps: batch.with_settings(next(steps)).values("separability"))
        peer = product(one_slice, field.basis.matrix(icosphere(size).half))
        results.append(Result(f"One Na step of a slice's map, {label}", 1e3 * ours, floor_name, 1e3 * peer, "ms"))
    return results + evidence_results(scan, workdir)


def evidence_results(scan: OdfField, workdir: Path) -> list[Result]:
    """The test against noise beside CSD of the same signals, and the bootstrap beside the window's slice step."""
    assert scan.signal is not None
    voxels, reconstruct, test = scan.masked_voxels(), scan.signal.reconstruct, symmetry_test(scan.signal.gradients)
    signals = np.resize(scan.signal.read(voxels), (50_000, len(scan.signal.gradients)))

    def per_voxel(work: Callable[[np.ndarray], np.ndarray]) -> float:
        seconds = best_time(lambda: join_chunks(lambda chunk: work(signals[chunk]), len(signals), 1024), 3)
        return 1e6 * seconds / len(signals)

    bootstraps = [
        best_time(partial(bootstrap_voxel, scan, voxel, SETTINGS, 200), 3) for voxel in evenly_spaced(voxels, 9)
    ]
    with virtual_display():
        step = run_window("stepping", benchmark_field(workdir)).figures["step"]
    return [
        Result("Evidence for a crossing", per_voxel(test.evidence), "Our CSD", per_voxel(reconstruct), "µs/voxel", 1),
        Result("200 bootstrap samples, CSD", 1e3 * float(np.median(bootstraps)), "Our slice step", step, "ms", 1),
    ]
