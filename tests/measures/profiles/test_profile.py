"""Profiles along bundles, against analytic cases, DIPY and MRtrix3."""

import subprocess

import nibabel as nib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from odfviewer.core.basis import ShBasis
from odfviewer.core.doubt import Doubt
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.profiles import geometry
from odfviewer.measures.profiles.profile import BundleGeometry, bundle_profile, measure_bundle
from odfviewer.measures.settings import AnalysisSettings
from tests.measures import odfs, scans

SETTINGS = AnalysisSettings()
X, Y, Z = np.eye(3)
AFFINE = np.array([[-2.0, 0, 0, 39], [0, 2, 0, -39], [0, 0, 2, -39], [0, 0, 0, 1]])  # -40 to 40 mm, x flipped
CENTRES = nib.affines.apply_affine(AFFINE, np.moveaxis(np.indices((40, 40, 40)), 0, -1))
IMAGES = {"wave": (np.sin(CENTRES @ [0.11, 0.07, 0.05]).astype(np.float32), AFFINE)}
CROSSED = np.abs(CENTRES[..., 0] - 10) < 6
T = np.linspace(-1, 1, 41)[:, None]
STRAIGHT, U = 30 * T * X, 8 * np.sin(T * np.pi / 2) * X + 40 * (T**2 - 0.5) * Y


@pytest.fixture(scope="module")
def field():
    """Fibres along x, of which 60% remain where others cross along y, from x = 4 to 16 mm."""
    both = odfs.lobes([X, Y], [0.6, 0.4], blur=0.04)
    return OdfField.from_array(np.where(CROSSED[..., None], both, odfs.lobes([X], blur=0.04)), ShBasis(8), AFFINE)


def bundle(course, count=40, seed=0, width=1.5):
    rng = np.random.default_rng(seed)
    return [np.float32(course + rng.normal(0, width, 3) + T * rng.normal(0, width / 3, 3)) for _ in range(count)]


def batched(lines, size=1000):
    return lambda: (Streamlines.of(lines[first : first + size]) for first in range(0, len(lines), size))


def profile(field, lines, names=(), nodes=30, size=1000, **options):
    return bundle_profile(field, batched(lines, size), names, SETTINGS, nodes, **{"images": IMAGES} | options)


def doubts(found):
    return " ".join(note for note in found.notes if isinstance(note, Doubt))


def test_an_image_agrees_with_afq_profile(field):
    from dipy.stats.analysis import afq_profile
    from dipy.tracking.streamline import Streamlines as DipyLines

    lines = bundle(U)
    found = profile(field, [line[:: (-1) ** n] for n, line in enumerate(lines)], nodes=100)
    expected = afq_profile(IMAGES["wave"][0], DipyLines(lines), AFFINE)
    np.testing.assert_allclose(found.mean["wave"], expected, atol=1e-5)
    assert (found.ends, found.streamline_count, found.notes) == (("left", "right"), 40, ())


def test_mrtrix_finds_the_same_values_and_lobes(field, mrtrix, tmp_path):
    def run(command):
        subprocess.run([*command.split(), "-quiet"], cwd=tmp_path, check=True)

    lines = bundle(STRAIGHT + 0.3, width=0.7)
    found = profile(field, lines, ["lobe_integral"], nodes=len(T))
    nib.streamlines.save(nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4)), tmp_path / "lines.tck")
    nib.save(nib.Nifti1Image(*IMAGES["wave"]), tmp_path / "wave.nii")
    run("tcksample lines.tck wave.nii wave.txt")
    sampled = np.loadtxt(tmp_path / "wave.txt")
    np.testing.assert_allclose(found.mean["wave"], sampled.mean(axis=0), atol=1e-4)
    np.testing.assert_allclose(found.sd["wave"], sampled.std(axis=0, ddof=1), atol=1e-4)

    fods = np.zeros((*field.shape, 45), np.float32)
    fods[:, 17:23, 17:23] = field.coefficients(np.moveaxis(np.indices(field.shape), 0, -1)[:, 17:23, 17:23])
    nib.save(nib.Nifti1Image(fods, AFFINE), tmp_path / "fod.nii")
    run("fod2fixel fod.nii fixels -afd afd.mif")
    run("fixel2tsf fixels/afd.mif lines.tck afd.tsf")
    run("tsfinfo afd.tsf -ascii afd")
    theirs = np.array([np.loadtxt(path) for path in sorted(tmp_path.glob("afd-*.txt"))])
    assert theirs.shape == (40, len(T))
    np.testing.assert_allclose(found.mean["lobe_integral"], np.nanmean(np.where(theirs, theirs, np.nan), 0), rtol=0.03)


def test_fa_dips_at_a_crossing_and_the_own_lobe_has_its_known_share(tmp_path):
    gradients = scans.table((3000, 64))
    along, across = scans.fibres(gradients, [X]), scans.fibres(gradients, [Y])
    signals = [scans.noisy(0.35 * along + 0.65 * across if 8 <= i < 14 else along, 1, 5, i)[0] for i in range(20)]
    scan = scans.open_scan(tmp_path, gradients, signals)
    lines = bundle(9.5 * (T + 1) * X, width=0.05)
    names = ["fa", "lobe_share", "lobe_angle", "separability"]
    found = profile(scan, lines, names, nodes=20, images={}, supported_only=True)
    crossed = (np.arange(20) >= 8) & (np.arange(20) < 14)
    assert found.mean["fa"][crossed].max() < found.mean["fa"][~crossed].min() - 0.2
    np.testing.assert_allclose(found.mean["lobe_share"], np.where(crossed, 0.35, 1), atol=0.03)
    np.testing.assert_allclose(found.mean["lobe_angle"], np.where(crossed, 90, np.nan), atol=3)
    np.testing.assert_array_equal(found.share_supported, crossed)
    np.testing.assert_array_equal(np.isfinite(found.mean["separability"]), crossed)
    assert (profile(scan, lines, names, nodes=20, images={}).mean["separability"][~crossed] == 0).all()
    assert found.typical_voxel(10, "fa") == (10, 0, 0)


def test_a_point_with_no_own_lobe_has_no_value(field):
    found = profile(field, bundle(30 * T * Z), ["lobe_share", "gfa"])
    assert np.isnan(found.mean["lobe_share"]).all()
    assert not found.share_matched.any()
    assert (found.share_counted["gfa"] == 1).all()


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.sampled_from([0, 1]), st.integers(3, 50))
def test_reversing_shuffling_and_resampling_change_nothing(field, seed, shape, size):
    rng = np.random.default_rng(seed)
    lines = bundle(Rotation.random(random_state=seed).apply([STRAIGHT, U][shape]), seed=seed)

    def changed(line):
        places = np.sort(np.r_[np.arange(len(line)), rng.uniform(0, len(line) - 1, rng.integers(80))])
        return np.column_stack([np.interp(places, np.arange(len(line)), axis) for axis in line.T])[
            :: rng.choice([1, -1])
        ]

    names = ["lobe_share", "separability"]
    first = profile(field, lines, names)
    second = profile(field, [changed(lines[n]) for n in rng.permutation(len(lines))], names, size=size)
    assert (first.ends, first.notes) == (second.ends, second.notes)
    np.testing.assert_allclose(first.positions, second.positions, atol=1e-4)
    for name in first.mean:
        np.testing.assert_allclose([first.mean[name], first.sd[name]], [second.mean[name], second.sd[name]], atol=1e-4)


@pytest.mark.parametrize(
    ("course", "ends"),
    [
        (-U, ("left", "right")),
        (U[:, [2, 0, 1]], ("posterior", "anterior")),
        (T * [9, 0, -30], ("inferior", "superior")),
    ],
)
def test_node_0_is_the_same_end_in_every_scan(field, course, ends):
    axis = ["left", "posterior", "inferior"].index(ends[0])
    for seed in range(4):
        found = profile(field, bundle(course[:: (-1) ** seed], seed=seed))
        assert found.ends == ends
        assert found.positions[0, axis] < found.positions[-1, axis] - 10
        assert not doubts(found)


def test_a_diagonal_bundle_is_doubted_and_can_be_turned_like_another(field):
    lines = bundle(T * [20, 0, -21])
    first, second = profile(field, bundle(T * [21, 0, -20])), profile(field, lines)
    assert "its inferior end is also its right end" in doubts(second)
    turned = second.turned_like(first.positions)
    assert turned.ends == ("superior", "inferior")
    np.testing.assert_allclose(turned.mean["wave"], first.mean["wave"], atol=0.2)
    assert turned.typical_voxel(0, "wave") == second.typical_voxel(29, "wave")
    assert turned.node_of(turned.typical_voxel(0)) <= 1
    assert turned.nodes_along(Streamlines.of(lines[:1]))[[0, -1]].tolist() == [0, 29]


def test_nodes_and_voxels_lead_to_each_other(field):
    lines = bundle(STRAIGHT)
    found = profile(field, lines, ["lobe_share"])
    dip = int(np.argmin(found.mean["lobe_share"]))
    voxel = found.typical_voxel(dip, "lobe_share")
    assert CROSSED[voxel]
    assert abs(found.node_of(voxel) - dip) <= 1
    assert found.node_of((0, 0, 0)) is None
    nodes = found.nodes_along(Streamlines.of([lines[0], lines[1][::-1]]))
    np.testing.assert_allclose(nodes, np.r_[np.linspace(0, 29, 41), np.linspace(29, 0, 41)], atol=0.501)


def test_only_touched_voxels_are_read_and_a_step_of_na_reads_nothing(field):
    asked, passes, lines = [], [], bundle(STRAIGHT)
    spy = OdfField(AFFINE, field.mask, field.basis, lambda voxels: asked.append(voxels) or field.coefficients(voxels))
    made = BundleGeometry.of(spy, lambda: passes.append(1) or batched(lines)(), len(T))
    batch, coarse = Batch.of(spy, made.voxels, SETTINGS), AnalysisSettings(na=12)
    before, after = (measure_bundle(spy, made, ["uncertainty"], each, batch=batch) for each in (SETTINGS, coarse))
    assert len(asked) == len(passes) == 1
    fresh = bundle_profile(spy, batched(lines), ["uncertainty"], coarse, len(T))
    touched = np.rint(nib.affines.apply_affine(np.linalg.inv(AFFINE), np.concatenate(lines)))
    np.testing.assert_array_equal(np.unique(np.concatenate(asked), axis=0), np.unique(touched, axis=0))
    np.testing.assert_array_equal(after.mean["uncertainty"], fresh.mean["uncertainty"])
    assert not np.allclose(before.mean["uncertainty"], after.mean["uncertainty"])


def test_a_bundle_too_large_to_keep_gives_the_same(field, monkeypatch):
    kept = profile(field, bundle(U), ["lobe_share"])
    monkeypatch.setattr(geometry, "_KEPT_POINTS", 100)
    monkeypatch.setattr(geometry, "_POINTS_AT_ONCE", 100)
    streamed = profile(field, bundle(U), ["lobe_share"], size=7)
    np.testing.assert_array_equal(kept.geometry.cells, streamed.geometry.cells)
    np.testing.assert_allclose(kept.mean["lobe_share"], streamed.mean["lobe_share"])


def test_a_stray_is_left_out_and_said(field):
    found = profile(field, [*bundle(STRAIGHT), STRAIGHT + 30 * Y])
    np.testing.assert_allclose(found.mean["wave"], profile(field, bundle(STRAIGHT)).mean["wave"])
    assert "(1 of 41)" in found.notes[0]


FORK = 20 * np.maximum(T, 0) * Y
ANY_WAY = Rotation.random(300, random_state=0).apply(15 * X), np.random.default_rng(0).uniform(-24, 24, (300, 3))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([T * half + middle for half, middle in zip(*ANY_WAY, strict=True)], "whole-brain"),
        (bundle(STRAIGHT + FORK) + bundle(STRAIGHT - FORK, 20), "two branches"),
        (bundle(STRAIGHT + 25 * Y) + bundle(STRAIGHT - 25 * Y), "two branches"),
        (bundle(STRAIGHT, 3), "only 3 streamlines"),
        (bundle(STRAIGHT + 25 * X), "partly outside"),
        ([STRAIGHT + share * FORK for share in np.linspace(-1, 1, 60)], ""),
    ],
)
def test_a_doubt_names_its_cause_and_a_fan_has_none(field, lines, cause):
    notes = profile(field, lines).notes
    assert [isinstance(note, Doubt) and cause in note for note in notes] == [True] * bool(cause)


def test_points_outside_have_no_value(field):
    found = profile(field, bundle(STRAIGHT + 25 * X), ["lobe_share", "gfa"])
    assert all(np.isnan(values[-3:]).all() and np.isfinite(values[:20]).all() for values in found.mean.values())
    np.testing.assert_allclose(found.mean["gfa"][14:][found.share_counted["gfa"][14:] > 0], found.mean["gfa"][0])
    assert found.typical_voxel(29, "gfa") is None


@pytest.mark.parametrize(
    ("lines", "names", "cause"),
    [
        ([], [], "no streamline"),
        ([np.zeros((2, 3))], [], "no streamline"),
        (bundle(STRAIGHT + 200), [], "wholly outside"),
        (bundle(STRAIGHT), ["fa"], "needs a DWI"),
        (bundle(STRAIGHT), ["fiber_class"], "no mean"),
        (bundle(STRAIGHT), ["lobe"], "lobe_share"),
    ],
)
def test_what_cannot_be_measured_is_refused(field, lines, names, cause):
    with pytest.raises(InputError, match=cause):
        profile(field, lines, names)
