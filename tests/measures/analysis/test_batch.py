from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odfviewer.core.basis import SampledBasis, ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere, unit
from odfviewer.measures.admat.envelope import METRICS, columns_from
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.measures.grid import icosphere_grid, sphere_size
from odfviewer.measures.sampling import evaluate
from odfviewer.measures.settings import AnalysisSettings
from tests.measures import reference
from tests.measures.odfs import SPHERE, SPHERICAL, batch_of, in_plane, lobes, qball, random_odfs, rotation

OF_ODFS = [name for name, m in MEASURES.items() if not (m.needs_tensor or m.needs_signal or m.needs_fractions)]
TOTALS = [f"{name}_total" for name in METRICS]


def table(batch, names=OF_ODFS):
    return np.column_stack([batch.values(name) for name in names])


def amplitudes(odfs, size=642):
    """On the whole sphere, with opposite directions exactly equal."""
    return np.tile(odfs @ sh_matrix(8, icosphere(size).half).T, 2)


@pytest.mark.parametrize("order", [0, 2, 8, 20])
def test_the_product_is_the_matrix_product(order):
    odfs = np.random.default_rng(order).normal(size=(7, ShBasis(order).size)).astype(np.float32)
    expected = odfs @ sh_matrix(order, icosphere(162).half).T
    assert evaluate(odfs, ShBasis(order), icosphere_grid(162)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("na", "nc", "normalize", "size"),
    [
        (9, 10, "minmax", 642),
        (9, 20, "max", 162),
        (25, 100, "minmax", 642),
        (2, 2, "minmax", 162),
        (30, 7, "max", 2562),
    ],
)
def test_metrics_totals_and_peaks_agree_with_the_plain_method(na, nc, normalize, size):
    odfs, directions = random_odfs(25, na), icosphere(size).vertices
    batch = batch_of(odfs, na=na, nc=nc, normalize=normalize, sphere=size)
    expected = [
        [
            *reference.metrics(values, directions, na, nc, normalize),
            *reference.totals(values, directions, na, nc, normalize),
            len(reference.peaks(reference.normalised(values, normalize), directions)),
        ]
        for values in amplitudes(odfs, size)
    ]
    assert batch.values("peak_count").max() >= 3
    assert table(batch, [*METRICS, *TOTALS, "peak_count"]) == pytest.approx(np.array(expected), abs=1e-5)


@pytest.mark.parametrize("size", [162, 642])
def test_peam_agrees_with_a_general_least_squares_fit(size):
    odfs = random_odfs(15)
    expected = [reference.peam(values, icosphere(size).vertices) for values in amplitudes(odfs, size)]
    assert batch_of(odfs, sphere=size).values("peam") == pytest.approx(expected, rel=1e-3)


def test_anisotropy_agrees_with_dipy():
    from dipy.reconst import dti
    from dipy.reconst.odf import gfa

    odfs = random_odfs(20)
    eigenvalues = -np.sort(-np.random.default_rng(0).uniform(0, 3e-3, (20, 3)))
    batch = Batch(odfs, ShBasis(8), AnalysisSettings(), lambda: eigenvalues)
    assert batch.values("gfa") == pytest.approx(gfa(amplitudes(odfs, 2562)), abs=0.015)
    assert batch.values("fa") == pytest.approx(dti.fractional_anisotropy(eigenvalues))
    assert batch.values("md") == pytest.approx(dti.mean_diffusivity(eigenvalues))
    assert batch.values("cl") == pytest.approx(dti.linearity(eigenvalues))
    for basis in (SampledBasis(SPHERE, False), SampledBasis(SPHERE[:321], True)):
        sampled = Batch(amplitudes(odfs)[:, : basis.size], basis, AnalysisSettings())
        assert sampled.values("gfa") == pytest.approx(gfa(amplitudes(odfs)), rel=1e-5)


def test_ga_where_250_v_is_one():
    assert batch_of(SPHERICAL + np.eye(45)[3] * np.sqrt(9 / 250)).values("ga")[0] == pytest.approx(0.5)


@given(st.integers(0, 10**6), st.integers(55, 90))
def test_peaks_lie_between_the_grid_points(seed, angle):
    axes = in_plane(0, angle) @ rotation(seed)
    for sampling in ("fixed", "aligned"):
        batch = batch_of(lobes(axes, [1, 0.6], order=16), order=16, sampling=sampling)
        peaks = batch.peaks()[0]
        assert np.linalg.norm(peaks, axis=1) == pytest.approx([1, 0.6, 0], abs=0.08)
        assert np.abs(np.sum(unit(peaks[:2]) * axes, axis=1)).min() > np.cos(np.radians(1))
        assert batch.values("crossing_angle")[0] == pytest.approx(angle, abs=1.5)


def test_unbinned_metrics_are_the_limit_of_thin_rings():
    for na in (9, 40):  # the second has empty sectors
        batch = batch_of(random_odfs(300), na=na, nc=100, sphere=642)
        unbinned = table(batch, ["length_ratio_unbinned", "separability_unbinned"])
        assert np.mean(np.abs(unbinned - table(batch, METRICS[:2])).max(axis=1) <= 0.0101) > 0.7
        assert np.all(unbinned >= table(batch, METRICS[:2]) - 0.0101)
    two = batch_of(lobes(in_plane(0, 90), [1, 0.55], order=16), order=16)
    assert two.values("length_ratio_unbinned")[0] == pytest.approx(0.55, abs=0.002)


@pytest.mark.parametrize("sampling", ["fixed", "aligned"])
def test_a_voxel_is_identical_in_any_batch(sampling):
    odfs = random_odfs(1100)
    settings = {"nc": 100, "sampling": sampling, "peam_threshold": 5}
    together = batch_of(odfs, **settings)
    values, peaks = table(together), together.peaks()
    for rows in [slice(3, 1030), slice(1, 3), *(slice(row, row + 1) for row in range(0, 1100, 37))]:
        apart = batch_of(odfs[rows], **settings)
        assert np.array_equal(table(apart), values[rows])
        assert np.array_equal(apart.peaks(), peaks[rows, : apart.peaks().shape[1]])


@pytest.mark.parametrize("sampling", ["fixed", "aligned"])
@pytest.mark.parametrize(
    "axes", [in_plane(0, 90), in_plane(-35, 35), in_plane(45, 135), in_plane(0, 60, 120), np.eye(3)]
)
def test_exact_ties_do_not_flicker(axes, sampling):
    rng = np.random.default_rng(0)
    odfs = qball(axes, 5000) * rng.uniform(0.5, 2, (200, 1)) * rng.normal(1, 1e-7, (200, 45))
    batch = batch_of(odfs, nc=20, sampling=sampling)
    assert np.ptp(table(batch, [*METRICS, *TOTALS, "peak_count"]), axis=0).max() == 0
    assert np.ptp(batch.values("peam")) < 1e-3
    if sampling == "fixed":
        assert np.ptp(batch.peaks(), axis=0).max() < 1e-3


@given(st.integers(0, 10**6), st.integers(2, 18), st.integers(2, 100), st.sampled_from(["fixed", "aligned"]))
def test_every_measure_is_in_range_and_ignores_scale(seed, na, nc, sampling):
    odfs = random_odfs(5, seed)
    settings = {"na": na, "nc": nc, "sampling": sampling, "peam_threshold": 5}
    values = table(batch_of(odfs, **settings))
    for name, column in zip(OF_ODFS, values.T, strict=True):
        low, high = MEASURES[name].range
        assert np.all((column >= low) & (column <= np.float32(high or np.inf))), name
    for scale in (2.0**-70, 2.0**70):
        assert table(batch_of(odfs * np.float32(scale), **settings)) == pytest.approx(values, rel=1e-5)


@pytest.mark.parametrize("sampling", ["fixed", "aligned"])
def test_voxels_without_an_odf(sampling):
    crossing = lobes(in_plane(0, 90))
    odfs = [
        0 * crossing,
        -SPHERICAL,
        crossing * np.nan,
        crossing + np.inf,
        crossing - crossing[0] * SPHERICAL,
        crossing,
    ]
    batch = batch_of(odfs, sampling=sampling, peam_threshold=1)
    assert batch.valid.tolist() == batch.resolved.tolist() == [False] * 4 + [True] * 2
    assert np.isnan(table(batch)[:4]).all()
    assert np.isfinite(table(batch)[4:]).all()
    assert not batch.peaks()[:4].any()
    empty = batch_of(np.zeros((0, 45)), sampling=sampling)
    assert table(empty).shape == (0, len(OF_ODFS))
    assert empty.peaks().shape == (0, 3, 3)


@pytest.mark.parametrize("symmetric", [True, False])
def test_stored_amplitudes_are_measured_like_their_sh(symmetric):
    odfs, names = random_odfs(40), [*METRICS, *TOTALS, "peak_count", "crossing_angle", "peam"]
    basis = SampledBasis(SPHERE[:321] if symmetric else SPHERE, symmetric)
    sampled = Batch(amplitudes(odfs)[:, : basis.size], basis, AnalysisSettings(sampling="aligned", sphere=162))
    assert table(sampled, names) == pytest.approx(table(batch_of(odfs), names), rel=1e-3)


@pytest.mark.parametrize(
    ("directions", "peak_count"),
    [
        (in_plane(*range(0, 180, 5)), 2),
        (np.r_[SPHERE, SPHERE[:50]], 2),
        (in_plane(0, 45, 90, 135), 2),
        (in_plane(0), 0),
    ],
)
def test_directions_that_make_no_proper_mesh(directions, peak_count):
    values = directions[None, :, 0] ** 8 + 0.8 * directions[None, :, 1] ** 8
    batch = Batch(values, SampledBasis(directions, True), AnalysisSettings(peam_threshold=1))
    assert np.isfinite(table(batch)).all()
    assert batch.values("peak_count")[0] == peak_count


def test_other_settings_keep_only_what_is_still_true():
    odfs = random_odfs(50)
    batch = batch_of(odfs)
    assert batch.envelope() is batch.with_settings(AnalysisSettings(nc=30, normalize="max")).envelope()
    changes = {"nc": 33, "na": 20, "normalize": "max", "sphere": 162, "sampling": "aligned", "peam_threshold": 3}
    for name, value in changes.items():
        table(batch)
        batch = batch.with_settings(batch.settings.replace(**{name: value}))
        assert np.array_equal(table(batch), table(Batch(odfs, ShBasis(8), batch.settings)), equal_nan=True)


def test_kept_amplitudes_give_the_numbers_of_fresh_ones():
    odfs = random_odfs(2500)  # several chunks
    batch = batch_of(odfs)
    for na in (10, 11, 20, 12):
        batch = batch.with_settings(AnalysisSettings(na=na))
        assert np.array_equal(table(batch, TOTALS), table(batch_of(odfs, na=na), TOTALS), equal_nan=True)


def test_threads_may_share_a_batch():
    odfs = random_odfs(100)
    batch, steps = batch_of(odfs), [{"na": 2 + step % 5, "nc": 5 + step % 3} for step in range(30)]
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda step: table(batch.with_settings(AnalysisSettings(**step)), TOTALS), steps)
    for step, result in zip(steps, results, strict=True):
        assert np.array_equal(result, table(batch_of(odfs, **step), TOTALS))


@pytest.mark.parametrize(("na", "size"), [(9, 162), (19, 642), (34, 2562)])
def test_auto_takes_a_larger_sphere_just_when_a_sector_would_be_empty(na, size):
    def has_hole(size, na):
        grid = icosphere_grid(size)
        octant = np.flatnonzero((grid.axes >= -1e-9).all(axis=0))  # the others are its mirror images
        return any(not np.bincount(columns_from(grid, point, na), minlength=na).all() for point in octant)

    assert has_hole(size, na)
    assert not any(has_hole(size, fewer) for fewer in range(2, na))
    assert sphere_size(AnalysisSettings(na=na)) == 4 * size - 6
    assert sphere_size(AnalysisSettings(na=na - 1)) == max(size, 642)
    assert not has_hole(10242, 60)


def test_rounding_does_not_make_a_crossing_of_a_sphere():
    ripples = np.random.default_rng(0).normal(0, 1, (20, 45))
    assert not batch_of(SPHERICAL + 1e-7 * ripples).values("peak_count").any()
    assert batch_of(SPHERICAL + 1e-4 * ripples).values("peak_count").all()


def test_measures_that_cannot_be_had():
    with pytest.raises(InputError, match="tensor"):
        batch_of(SPHERICAL).values("fa")
    with pytest.raises(InputError, match="separability"):
        batch_of(SPHERICAL).values("seperability")
