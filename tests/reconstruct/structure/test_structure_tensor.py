import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.transform import Rotation

from odfviewer.core.sh import sh_matrix
from odfviewer.core.space.boxes import grown, within
from odfviewer.core.sphere import unit
from odfviewer.reconstruct.structure import gaussian
from odfviewer.reconstruct.structure.kernels import least_varying
from odfviewer.reconstruct.structure.tensor import Scales, block_odfs, directions
from odfviewer.simulate.cylinders import crossing_cylinders, parallel_cylinders
from odfviewer.validation import structure_sweep


def scales(sigma_d, sigma_n, voxel_size=(1, 1, 1)):
    return Scales(np.diag([*voxel_size, 1000]) / 1000, sigma_d, sigma_n)


def analyse(values, *arguments):
    """(X, Y, Z, 4)"""
    return np.array(list(directions(values, *arguments))).transpose(3, 2, 0, 1)


def noise(shape, seed=0):
    return np.random.default_rng(seed).integers(0, 256, shape).astype(np.uint8)


def fractional_anisotropy(eigenvalues):
    differences = eigenvalues - np.roll(eigenvalues, 1, axis=-1)
    return np.sqrt(0.5 * np.sum(differences**2, axis=-1) / np.sum(eigenvalues**2, axis=-1))


@pytest.mark.parametrize("voxel_size", [(1, 1, 1), (0.8, 1.1, 2.0)])
def test_directions_and_fa_are_those_of_scipys_filters_and_lapack(voxel_size):
    values, sizes = noise((37, 22, 45)), np.array(voxel_size)
    gradient = np.stack(
        [
            ndimage.gaussian_filter(values.astype(float), 2.0 / sizes, order, mode="nearest") / size
            for order, size in zip(np.eye(3, dtype=int), sizes, strict=True)
        ],
        axis=-1,
    )
    products = gradient[..., None] * gradient[..., None, :]
    eigenvalues, vectors = np.linalg.eigh(ndimage.gaussian_filter(products, [*3.0 / sizes, 0, 0], mode="nearest"))
    found = analyse(values, scales(2.0, 3.0, voxel_size))
    np.testing.assert_allclose(found[..., 3], fractional_anisotropy(eigenvalues), atol=1e-3)
    distinct = eigenvalues[..., 1] - eigenvalues[..., 0] > 0.02 * eigenvalues.sum(axis=-1)
    sines = np.linalg.norm(np.cross(found[..., :3], vectors[..., 0]), axis=-1)
    assert distinct.mean() > 0.9 and sines[distinct].max() < np.radians(0.5)


@given(st.floats(0, 1), st.floats(1e-3, 1), st.floats(0, 1), st.integers(-25, 25), st.integers(0, 999))
def test_the_eigenvector_holds_for_any_spectrum_and_size(low, gap, more, exponent, seed):
    eigenvalues = np.cumsum([low, gap, more])
    frames = np.concatenate([np.eye(3)[None], Rotation.random(20, seed).as_matrix()])
    matrices = 10.0**exponent * frames * eigenvalues @ frames.transpose(0, 2, 1)
    tensors = np.ascontiguousarray(matrices[:, (0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)].T, np.float32)
    least_varying(tensors, np.eye(3), found := np.empty((4, len(frames)), np.float32))
    assert np.linalg.norm(np.cross(found[:3].T, frames[..., 0]), axis=1).max() < 1e-3
    np.testing.assert_allclose(found[3], fractional_anisotropy(eigenvalues), atol=1e-5)


@given(st.data())
def test_a_chunk_with_its_halo_is_the_whole_volume_to_the_last_bit(data):
    shape = data.draw(st.tuples(*[st.integers(3, 44)] * 3))
    widths = scales(data.draw(st.floats(0.1, 2)), data.draw(st.floats(0.1, 2)), (1, 1.5, 0.7))
    starts = [data.draw(st.integers(0, size - 1)) for size in shape]
    box = tuple(slice(a, data.draw(st.integers(a + 1, size))) for a, size in zip(starts, shape, strict=True))
    values, outer = noise(shape) * np.float32(0.37), grown(box, widths.halo, shape)
    np.testing.assert_array_equal(analyse(values[outer], widths, within(box, outer)), analyse(values, widths)[box])


def test_the_same_directions_come_without_the_compiled_filters(monkeypatch):
    values, widths = noise((70, 12, 30)), scales(0.8, 1.5, (1, 1.5, 0.7))
    compiled = analyse(values, widths)
    assert gaussian.plain_rows not in gaussian._passes()
    monkeypatch.setitem(sys.modules, "odfviewer.reconstruct.structure.filter_kernels", None)
    with pytest.warns(RuntimeWarning, match="more slowly"):
        passes = gaussian._passes.__wrapped__()
    monkeypatch.setattr(gaussian, "_passes", lambda: passes)
    np.testing.assert_allclose(np.abs(analyse(values, widths)), np.abs(compiled), atol=1e-3)


@pytest.mark.parametrize("order", [2, 8, 20])
def test_a_blocks_odf_is_the_mean_of_the_basis_over_its_kept_directions(order):
    rng = np.random.default_rng(0)
    found = np.concatenate([unit(rng.normal(size=(45, 40, 5, 3))), rng.random((45, 40, 5, 1))], -1).astype(np.float32)
    found[0, :3, 0, :3] = np.eye(3)
    mask = rng.random((45, 40, 5)) < 0.9
    mask[40:, :, 3:] = False
    odfs, counts = block_odfs(found.transpose(2, 3, 1, 0), mask.shape, (40, 30, 3), order, 0.3, mask)
    assert odfs.shape[:3] == (2, 2, 2) and not odfs[1, :, 1].any()
    for i, j, k in np.ndindex(2, 2, 2):
        box = np.s_[40 * i : 40 * i + 40, 30 * j : 30 * j + 30, 3 * k : 3 * k + 3]
        kept = found[box][mask[box] & (found[box][..., 3] >= 0.3)][:, :3]
        assert counts[i, j, k] == len(kept)
        if len(kept):
            np.testing.assert_allclose(odfs[i, j, k], sh_matrix(order, kept).mean(axis=0), atol=1e-5)


@pytest.mark.parametrize("level", [0, 0.1, 255, -3e30])
def test_a_flat_region_has_no_direction(level):
    values = np.full((40, 12, 12), level, np.float32)
    values[:10] += noise((10, 12, 12)) * max(1, abs(level) / 255)
    fa = analyse(values, scales(1, 1))[..., 3]
    assert np.all(fa[:10] > 0) and np.all(fa[18:] == -1)


def test_parallel_sheets_have_no_direction():
    values = np.broadcast_to(noise((20, 1, 1)), (20, 9, 9))
    assert np.all(analyse(values, scales(1, 1))[..., 3] == -1)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_value_that_is_not_finite_spoils_only_its_halo(bad):
    values = noise((30, 8, 8)).astype(np.float32)
    expected = analyse(values, scales(1, 1))
    values[0, 4, 4] = bad
    found = analyse(values, scales(1, 1))
    assert np.all(found[:9, ..., 3] == -1)
    np.testing.assert_array_equal(found[9:], expected[9:])


@pytest.mark.parametrize(
    ("dtype", "factor"), [("f4", 2.0**-120), ("f4", 2.0**100), ("f8", 2.0**900), ("f2", 1), ("i8", -4)]
)
def test_the_unit_of_intensity_does_not_matter(dtype, factor):
    values = noise((12, 12, 12))
    found = analyse(values.astype(dtype) * np.array(factor, dtype), scales(1, 1))
    np.testing.assert_allclose(found, analyse(values, scales(1, 1)), atol=1e-6)


@pytest.mark.parametrize("angle", structure_sweep.ANGLES)
def test_crossings_are_resolved_at_the_reports_best_sigma(angle):
    scores = structure_sweep.score(crossing_cylinders(angle, 9.6, np.random.default_rng(0)), 7.5, 7.5)
    assert scores["peaks"] == 2 and scores["peak error"] < 2 and scores["ACC"] > 0.95


@pytest.mark.parametrize("radius", structure_sweep.RADII)
def test_parallel_fibres_give_one_peak_at_the_reports_best_sigma(radius):
    phantom = parallel_cylinders(radius, np.random.default_rng(0))
    assert np.mean(phantom.labels) == pytest.approx(9 * np.pi * radius**2 / 150**2, rel=0.05)
    inside = phantom.values[phantom.labels > 0]
    assert inside.var() == pytest.approx(inside.mean(), rel=0.03)  # Poisson
    scores = structure_sweep.score(phantom, 7.5, 7.5)
    assert scores["peaks"] == 1 and scores["peak error"] < 1 and scores["ACC"] > 0.98
