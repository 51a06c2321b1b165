"""The test against noise, beside a plain least-squares version of it."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from odfviewer.core.matching import match_field
from odfviewer.core.sphere import icosphere, unit
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.prominence import prominence
from odfviewer.measures.noise.evidence import MOST_EVIDENCE, symmetry_test
from odfviewer.measures.noise.support import evidence_at
from odfviewer.measures.settings import AnalysisSettings
from tests.measures.odfs import in_plane, lobes, rotation, row_of
from tests.measures.scans import fibres, noisy, open_scan, table


def harmonics(directions, degrees):
    z, azimuth = directions[:, 2], np.arctan2(directions[:, 1], directions[:, 0])
    values = [
        special.lpmv(abs(m), n, z) * (np.sin if m < 0 else np.cos)(m * azimuth)
        for n in degrees
        for m in range(-n, n + 1)
    ]
    return [unit(value) for value in values]


def plain_evidence(gradients, signal):
    """Nested linear models, with the axis found by a grid and then by Nelder and Mead's search."""
    shells = []
    for shell in gradients.shells:
        directions = gradients.directions[shell.volumes]
        higher = harmonics(directions, [6, 8][: (len(directions) >= 45) + (len(directions) >= 75)])
        shells.append((directions, signal[shell.volumes].astype(float), higher))

    def fit(columns, values):
        terms, squares, *_ = np.linalg.lstsq(np.transpose(columns), values)
        return terms, squares[0], len(values) - len(columns)

    def symmetric(axis):
        fits = [fit([special.eval_legendre(n, g @ unit(axis)) for n in (2, 0, 4)] + high, y) for g, y, high in shells]
        return sum(found[1] for found in fits) if sum(found[0][0] for found in fits) <= 0 else 1e30

    full = [fit(harmonics(g, (0, 2, 4)) + high, y) for g, y, high in shells]
    squares, left, tested = sum(f[1] for f in full), sum(f[2] for f in full), 12 * len(shells) - 2
    best = optimize.minimize(symmetric, min(icosphere(162).half, key=symmetric), method="Nelder-Mead", tol=1e-2).fun
    return -stats.f.logsf((best - squares) / tested / (squares / left), tested, left) / np.log(10)


@pytest.mark.parametrize("shells", [[(1000, 30)], [(3000, 81)], [(1000, 30), (2000, 60)]], ids=str)
@pytest.mark.parametrize("angles", [(0,), (0, 50), (0, 90)], ids=str)
def test_it_is_the_f_test_of_the_nested_models(shells, angles):
    gradients = table(*shells)
    (signal,) = signals = noisy(fibres(gradients, in_plane(*angles) @ rotation(1)), 1, 30)
    expected = plain_evidence(gradients, signal)
    assert symmetry_test(gradients).evidence(signals)[0] == pytest.approx(expected, rel=0.01, abs=0.01)


def test_one_sharp_fibre_gives_even_p_values_on_uneven_directions():
    rng = np.random.default_rng(0)
    gradients = table((3000, unit(rng.normal(size=(64, 3)))))
    clean = fibres(gradients, unit(rng.normal(size=(3000, 1, 3)))) + 100
    p = 10.0 ** -symmetry_test(gradients).evidence(noisy(clean, 3000, 10))
    assert [np.mean(p < level) for level in (0.01, 0.1, 0.5)] == pytest.approx([0.01, 0.1, 0.5], rel=0.2, abs=0.007)


def test_it_depends_on_neither_scale_nor_frame_nor_batch():
    gradients = table((2000, 60))
    signals = noisy(fibres(gradients, in_plane(0, 60)), 50, 40)
    evidence = symmetry_test(gradients).evidence(signals)
    assert symmetry_test(gradients.rotated(-rotation(2))).evidence(signals * 1e-6) == pytest.approx(evidence, abs=0.01)
    assert symmetry_test(gradients).evidence(signals[7:8])[0] == evidence[7]


def test_signals_with_no_noise_or_no_value():
    gradients = table((2000, 60))
    one, two = fibres(gradients, in_plane(20)), fibres(gradients, in_plane(0, 90))
    signals = [0 * one, 0 * one + 5, one, two, np.r_[two[:-1], np.nan], np.r_[two[:-1], np.inf]]
    dark, flat, single, crossing, *broken = symmetry_test(gradients).evidence(np.array(signals))
    assert (dark, flat) == (0, 0) and single < 2 < 20 < crossing <= MOST_EVIDENCE and np.isnan(broken).all()


def test_too_few_or_repeated_directions_give_no_test():
    assert symmetry_test(table((1000, 23))) is None
    assert symmetry_test(table((1000, np.tile(icosphere(12).half, (10, 1))))) is None
    assert [len(shell.volumes) for shell in symmetry_test(table((500, 10), (1000, 24))).shells] == [24]


@pytest.fixture
def scan():
    """A crossing, one fibre and water."""
    gradients = table((2000, 60))
    clean = [fibres(gradients, in_plane(0, 70)), fibres(gradients, in_plane(0)), 1000 * np.exp(-3e-3 * gradients.bvals)]
    return gradients, noisy(np.array(clean), 3, 25)


@pytest.mark.parametrize("method", ["csd", "csa", "sfm"])
def test_only_the_crossing_is_supported_and_shown(scan, tmp_path, method):
    field = open_scan(tmp_path, *scan, method=method)
    batch = Batch.of(field, field.masked_voxels(), AnalysisSettings())
    assert batch.values("supported").tolist() == prominence(batch, field).tolist() == [1, 0, 0]
    barely = batch.with_settings(AnalysisSettings(alpha=10 ** (0.01 - float(batch.evidence()[0]))))
    assert prominence(barely, field) == pytest.approx([0.35, 0, 0], abs=0.01)
    assert not batch.with_settings(AnalysisSettings(alpha=1e-40)).values("supported").any()


def test_a_field_on_another_grid_keeps_its_evidence(scan, tmp_path):
    field = open_scan(tmp_path, *scan)
    backwards = np.diag([-1.0, -1, 1, 1])
    backwards[0, 3] = 2
    voxels = field.masked_voxels()
    moved = evidence_at(match_field(field, field, backwards), voxels)
    assert moved == pytest.approx(evidence_at(field, voxels)[::-1], abs=0.01)


def test_with_no_test_tiny_odfs_recede():
    field = row_of(np.outer([*[1] * 20, 0.3, 0.1875, 0.1], 1e-3 * lobes(in_plane(0, 90))))
    batch = Batch.of(field, field.masked_voxels()[-4:], AnalysisSettings())
    assert prominence(batch, field) == pytest.approx([1, 1, 0.5, 0], abs=1e-5)
