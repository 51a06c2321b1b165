import numpy as np
import pytest

from odfviewer.measures.lobes.scoring import score_peaks


def at(*degrees):
    turns = np.radians(degrees)
    return np.stack([np.cos(turns), np.sin(turns), 0 * turns], axis=-1)[None]


@pytest.mark.parametrize(
    ("true", "found", "expected"),
    [
        ((0, 28), (182, 24), (1, 0, 0, 3)),
        ((0, 28), (14,), (0, 1, 0, 14)),  # one peak stands for only one fibre
        ((0, 50), (25,), (0, 2, 1, 25)),
        ((0,), (19.9, 90), (0, 0, 1, 19.9)),
        ((0,), (20.1,), (0, 1, 1, 20.1)),
        ((0, 20), (15, 38), (0, 1, 1, 10)),  # closest first, though another pairing would match both
        ((0, 90), (), (0, 2, 0, np.nan)),
        ((), (10,), (0, 0, 1, np.nan)),
    ],
)
def test_scores_worked_by_hand(true, found, expected):
    np.testing.assert_allclose(np.ravel(list(score_peaks(at(*true), at(*found)).values())), expected, atol=1e-4)


def test_lengths_and_absent_vectors_do_not_count():
    true = np.concatenate([np.zeros((1, 1, 3)), 0.1 * at(0, 60)], axis=1)
    found = np.concatenate([7 * at(62, 2), np.full((1, 1, 3), np.nan)], axis=1)
    np.testing.assert_allclose(np.ravel(list(score_peaks(true, found).values())), (1, 0, 0, 2), atol=1e-4)
