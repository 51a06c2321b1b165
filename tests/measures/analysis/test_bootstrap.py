"""The bootstrap beside true repeats of a scan, and the fit of the signal beside the noise that was put in."""

import numpy as np
import pytest

from odfviewer.core.errors import Cancelled
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.bootstrap import bootstrap_voxel, resample
from odfviewer.measures.noise.signal_fit import fit_signal
from odfviewer.measures.settings import AnalysisSettings
from tests.measures.odfs import in_plane, rotation
from tests.measures.scans import fibres, noisy, open_scan, table

SETTINGS = AnalysisSettings(nc=50)
AXES = in_plane(0, 69) @ rotation(4)


def test_intervals_bands_and_cones_are_as_wide_as_over_true_repeats(tmp_path):
    gradients = table((2000, 60))
    field = open_scan(tmp_path, gradients, noisy(fibres(gradients, AXES[[0, 0, 0, 1, 1]]), 1000, 40))
    repeats = Batch.of(field, field.masked_voxels(), SETTINGS)
    found = [bootstrap_voxel(field, (i, 0, 0), SETTINGS) for i in range(30)]

    def width(values):
        return np.ptp(np.percentile(values, [2.5, 97.5], axis=0), axis=0)

    for name in ("length_ratio", "separability", "uncertainty"):
        widths = [np.ptp(one.intervals[name]) for one in found]
        assert np.mean(widths) == pytest.approx(width(repeats.values(name)), rel=0.2), name
    heights, _, high = repeats.envelope()
    band = np.mean([np.ptp(one.band, axis=0) for one in found])
    assert band == pytest.approx(width(heights / high[:, None]).mean(), rel=0.25)
    errors = np.degrees(np.arccos(np.abs(repeats.peak_directions()[:, :2] @ AXES.T).max(axis=2)))
    assert np.mean([one.cones[:2] for one in found]) == pytest.approx(np.percentile(errors, 95), rel=0.25)
    assert min(one.recurrences[:2].min() for one in found) > 0.95


def test_every_volume_gets_the_noise_that_the_scan_has():
    gradients, rng = table((700, 8), (2000, 60)), np.random.default_rng(0)
    clean = fibres(gradients, AXES)
    samples = np.array([resample(clean + rng.normal(0, 20, len(clean)), gradients, 100, rng) for _ in range(100)])
    assert np.sqrt(samples.var(axis=1).mean(axis=0)) == pytest.approx(np.full(len(clean), 20), rel=0.1)
    assert samples.mean(axis=(0, 1)) == pytest.approx(clean, abs=10)


def test_it_repeats_and_can_be_cancelled(tmp_path):
    gradients = table((2000, 60))
    field = open_scan(tmp_path, gradients, noisy(fibres(gradients, AXES), 1, 40), method="csa")
    first, second = (bootstrap_voxel(field, (0, 0, 0), SETTINGS, 600) for _ in range(2))
    assert (first.samples, first.intervals) == (600, second.intervals) and np.array_equal(first.band, second.band)

    def cancel(_share):
        raise Cancelled

    with pytest.raises(Cancelled):
        bootstrap_voxel(field, (0, 0, 0), SETTINGS, 600, cancel)


def test_the_fit_finds_the_noise_level_and_a_dropout(tmp_path):
    gradients = table((1000, 30), (2000, 60))
    signals = noisy(fibres(gradients, AXES), 200, 15)
    signals[0, 50] -= 150
    field = open_scan(tmp_path, gradients, signals, method="csa")
    spoiled, *fits = (fit_signal(field, voxel) for voxel in field.masked_voxels())
    assert [shell.volumes[shell.outliers].tolist() for shell in spoiled.shells] == [[], [50]]
    assert np.array_equal(np.concatenate([shell.measured for shell in spoiled.shells]), signals[0, 2:])
    assert np.mean([(fit.noise, fit.b0) for fit in fits], axis=0) == pytest.approx([15, 1000], rel=0.03)
    assert np.mean([shell.outliers.any() for fit in fits for shell in fit.shells]) < 0.03


@pytest.mark.parametrize(("angle", "snr"), [(90, 30), (60, 30), (90, 15), (60, 15), (45, 30)])
def test_intervals_cover_the_typical_value_of_true_repeats(tmp_path, angle, snr):
    gradients, settings = table((2000, 60)), AnalysisSettings(nc=20)
    clean = fibres(gradients, in_plane(0, angle) @ rotation(4))
    field = open_scan(tmp_path, gradients, np.vstack([noisy(clean, 1000, 1000 / snr), clean]))
    repeats = Batch.of(field, field.masked_voxels(), settings)
    found = [bootstrap_voxel(field, (i, 0, 0), settings) for i in range(100)]
    for name in ("length_ratio", "separability", "uncertainty"):
        values, (low, high) = repeats.values(name), np.transpose([one.intervals[name] for one in found])
        typical, true = (np.mean((low - 1e-6 <= aim) & (aim <= high + 1e-6)) for aim in (np.median(values), values[-1]))
        print(f"{name}: {typical:.0%} hold the median of the repeats, {true:.0%} the noise-free value")
        assert typical >= 0.85


def test_lobes_of_noise_are_an_unstable_pair_and_stay_within_their_intervals(tmp_path):
    gradients = table((2000, 60))
    grey = noisy(1000 * np.exp(-0.8e-3 * gradients.bvals), 40, 40)
    field = open_scan(tmp_path, gradients, np.vstack([grey, noisy(fibres(gradients, AXES), 1, 40)]))
    *noise, crossing = (bootstrap_voxel(field, voxel, SETTINGS) for voxel in field.masked_voxels())
    assert crossing.unstable_pair is None and np.mean([bool(one.unstable_pair) for one in noise]) > 0.8
    own = Batch.of(field, field.masked_voxels()[:-1], SETTINGS)
    for name in crossing.intervals:
        low, high = np.transpose([one.intervals[name] for one in noise])
        assert np.all((low - 1e-6 <= own.values(name)) & (own.values(name) <= high + 1e-6))
