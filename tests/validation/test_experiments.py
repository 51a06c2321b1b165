"""The mathematics of the papers' experiments, against analytic cases and SciPy."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import somersd

from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import unit
from odfviewer.reconstruct.acquisition.recovery import compressed_sensing
from odfviewer.reconstruct.acquisition.schemes import icosahedral
from odfviewer.validation import structure_sweep
from odfviewer.validation.best_scales import best_pairs
from odfviewer.validation.morphology.noisy_copies import concordance
from odfviewer.validation.report import ReportedValue, select
from odfviewer.validation.undersampling.earth_mover import earth_mover_error


def in_plane(*degrees):
    return np.array([[[np.cos(angle), np.sin(angle), 0] for angle in np.radians(degrees)]])


@pytest.mark.parametrize(
    ("peaks", "heights", "fibres", "fractions", "expected"),
    [
        ((190,), (3,), (0,), (1,), 10),  # a peak is its own opposite
        ((30,), (1,), (0, 60), (0.5, 0.5), 30),  # one peak between two fibres
        ((0, 90), (3, 1), (0,), (1,), 22.5),  # a spurious peak
        ((0, 90), (1, 1), (0, 90), (0.3, 0.7), 18),  # the right directions with the wrong volumes
        ((0,), (0,), (0,), (1,), 90),  # no peak
    ],
)
def test_the_earth_movers_error_of_plain_cases(peaks, heights, fibres, fractions, expected):
    error = earth_mover_error(in_plane(*peaks), np.array([heights]), in_plane(*fibres), np.array([fractions]))
    assert error == pytest.approx([expected], abs=1e-5)


def test_the_earth_movers_error_is_the_optimum_of_the_transport_problem():
    rng = np.random.default_rng(0)
    peaks, fibres = unit(rng.standard_normal((40, 4, 3))), unit(rng.standard_normal((40, 3, 3)))
    heights = rng.random((40, 4)) * (np.arange(4) <= rng.integers(4, size=(40, 1)))
    fractions = rng.permuted(rng.random((40, 3)) * (np.arange(3) <= rng.integers(2, size=(40, 1))), axis=1)
    sums = np.vstack([np.kron(np.eye(4), np.ones(3)), np.kron(np.ones(4), np.eye(3))])
    expected = [
        linprog(np.degrees(np.arccos(np.abs(p @ f.T))).ravel(), A_eq=sums, b_eq=np.r_[h / h.sum(), v / v.sum()]).fun
        for p, h, f, v in zip(peaks, heights, fibres, fractions, strict=True)
    ]
    assert earth_mover_error(peaks, heights, fibres, fractions) == pytest.approx(expected, abs=1e-4)
    with pytest.raises(ValueError, match="two fibres"):
        earth_mover_error(peaks, heights, fibres, np.ones((40, 3)))


def test_concordance_is_somers_d_even_with_ties():
    rng = np.random.default_rng(0)
    separabilities = rng.integers(0, 5, 60)
    errors = rng.integers(0, 8, 60) - separabilities
    assert concordance(errors, separabilities) == pytest.approx((1 - somersd(separabilities, errors).statistic) / 2)


@pytest.mark.parametrize(("order", "recovered"), [(4, False), (8, True)])
def test_compressed_sensing_recovers_no_more_than_its_order(order, recovered):
    directions = icosahedral(321)
    signal = sh_matrix(8, directions)[:, 40]
    estimate = compressed_sensing(directions, order).recover(signal[None])[0, :321]
    assert (np.linalg.norm(estimate - signal) < 0.1 * np.linalg.norm(signal)) == recovered


def test_the_best_pair_has_the_best_score_among_those_with_the_true_number_of_peaks():
    names = ("peaks", "ACC", "JSD", "peak error", "AUC")
    table = {(1, 2): (3, 1.0, 0.0, 0, 1.0), (4, 5): (2, 0.9, 0.2, 1, 0.3), (7, 8): (2, 0.8, 0.1, 2, 0.6)}
    scores = [
        ReportedValue({"phantom": "45°", "sigma_d": d, "sigma_n": n, "measure": name}, ours, 2 if d == 7 else None)
        for (d, n), row in table.items()
        for name, ours in zip(names, row, strict=True)
    ]
    best = {name: [value.ours for value in select(best_pairs(scores), measure=name)] for name in names[1:]}
    assert best == {"ACC": [4, 5], "JSD": [7, 8], "peak error": [4, 5], "AUC": [7, 8]}


def test_the_sweep_is_shared_only_for_the_same_trials_and_seed(monkeypatch):
    monkeypatch.setattr(structure_sweep, "_latest", {})
    monkeypatch.setattr(structure_sweep, "_sweep", lambda trials, rng: [trials, rng.random()])
    first, again, reseeded, longer = (
        structure_sweep.sweep(trials, np.random.default_rng(seed)) for trials, seed in ((1, 0), (1, 0), (1, 1), (2, 1))
    )
    assert first is again and again != reseeded != longer
