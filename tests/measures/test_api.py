import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odfviewer import InputError, measure
from odfviewer.core.sphere import icosphere, unit
from tests.measures import reference
from tests.measures.odfs import SPHERE, in_plane, rotation

nas, ncs, seeds = st.integers(2, 60), st.integers(2, 100), st.integers(0, 10**6)
normalizations = st.sampled_from(["minmax", "max"])


def cloud(seed, count=200):
    """Three lobes and noise, some of it negative, on random directions."""
    rng = np.random.default_rng(seed)
    directions = unit(rng.normal(size=(count, 3)))
    values = (directions @ unit(rng.normal(size=(3, 3))).T) ** 8 @ rng.uniform(0.2, 1, 3)
    return (values + rng.normal(0.05, 0.03, count)).astype(np.float32), directions


def three(result):
    return result.length_ratio, result.separability, result.uncertainty


@given(seeds, st.integers(5, 300), nas, ncs, normalizations)
def test_agrees_with_the_plain_method(seed, count, na, nc, normalize):
    values, directions = cloud(seed, count)
    expected = reference.metrics(values, directions, na, nc, normalize)
    assert three(measure(values, directions, na, nc, normalize)) == pytest.approx(expected)


@given(seeds, nas, ncs, normalizations, st.sampled_from([1e-300, 1e-20, 0.3, 7.0, 1e20, 1e300]))
def test_scale_has_no_effect(seed, na, nc, normalize, scale):
    values, directions = cloud(seed)
    scaled = measure(values.astype(float) * scale, directions * scale, na, nc, normalize)
    assert three(scaled) == three(measure(values, directions, na, nc, normalize))


@given(seeds, nas, ncs)
def test_point_order_signs_and_a_turn_of_everything_have_no_effect(seed, na, nc):
    values, directions = cloud(seed)
    rng = np.random.default_rng(seed)
    order, signs = rng.permutation(len(values)), rng.choice([-1, 1], (len(values), 1))
    expected = three(measure(values, directions, na, nc))
    assert three(measure(values[order], directions[order], na, nc)) == expected
    assert three(measure(values, directions * signs, na, nc)) == expected
    assert three(measure(np.r_[values, values], np.r_[directions, -directions], na, nc)) == expected
    assert three(measure(values, directions @ rotation(seed), na, nc)) == expected


@given(seeds, nas, ncs, normalizations)
def test_ranges(seed, na, nc, normalize):
    result = measure(np.random.default_rng(seed).normal(1, 1, (20, 162)), icosphere(162).vertices, na, nc, normalize)
    assert np.all((result.separability >= 0) & (result.separability <= result.length_ratio) & (result.length_ratio < 1))
    assert np.all((result.uncertainty > 0) & (result.uncertainty <= np.pi / 2))
    assert np.array_equal(result.resolved, result.separability > 0)


@given(nas)
def test_an_empty_sector_is_no_crossing(na):
    directions = icosphere(162).vertices
    assert not measure((directions @ directions[17]) ** 2, directions, na).resolved


def test_a_case_worked_by_hand():
    # One point in each sector; their rows are 0 1 4 7 7 3 2 2 9.
    result = measure([1, 0.85, 0.55, 0.25, 0.25, 0.65, 0.75, 0.75, 0], in_plane(0, *range(15, 90, 10)))
    assert three(result) == (0.7, 0.5, np.pi * 4 / 36)


def test_shapes_and_odfs_without_metrics():
    values = np.tile(SPHERE[:, 0] ** 8 + SPHERE[:, 1] ** 8, (2, 3, 1))
    values[0, 0], values[0, 1], values[0, 2, 5], values[1, 0, 5], values[1, 1, 5] = 0, -1, np.nan, np.inf, -np.inf
    before = values.copy()
    for given_values in (values, values.astype(np.float32), np.asfortranarray(values)):
        result = measure(given_values, SPHERE)
        assert result.resolved.tolist() == [[False] * 3, [False, False, True]]
        assert np.array_equal(np.isnan(result.uncertainty), ~result.resolved)
    assert np.array_equal(values, before, equal_nan=True)
    assert measure(values[1, 2], SPHERE).separability.shape == ()
    assert measure(values[:0], SPHERE).separability.shape == (0, 3)
    assert measure(np.ones(642, int), SPHERE).uncertainty == np.pi / 2


def test_the_result_cannot_be_changed():
    result = measure(np.ones((2, 642)), SPHERE)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.resolved = None
    with pytest.raises(ValueError, match="read-only"):
        result.separability[0] = 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": np.ones(5)}, "642 directions"),
        ({"values": 1.0}, "642 directions"),
        ({"values": np.ones(642, complex)}, "real numbers"),
        ({"values": [[1, 2], [3]]}, "rectangular"),
        ({"directions": SPHERE.T}, r"\(N, 3\)"),
        ({"directions": np.r_[SPHERE[1:], [[0, 0, 0]]]}, "Direction 641"),
        ({"directions": np.r_[[[np.nan, 0, 1]], SPHERE[1:]]}, "Direction 0"),
        ({"na": 1}, "2 to 60"),
        ({"nc": 2.5}, "whole number"),
        ({"normalize": "sum"}, "minmax, max"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(InputError, match=message):
        measure(**{"values": np.ones(642), "directions": SPHERE, **changes})
