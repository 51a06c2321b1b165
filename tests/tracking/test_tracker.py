"""The tracker against analytic fields, the phantom's true fibres, DIPY and MRtrix3."""

import subprocess

import nibabel as nib
import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import odfviewer
from odfviewer.core import parallel
from odfviewer.core.basis import SampledBasis, ShBasis
from odfviewer.core.errors import Cancelled, InputError
from odfviewer.core.field import OdfField
from odfviewer.core.space.frames import transform_points
from odfviewer.core.space.streamlines import Streamlines, streamlines_through
from odfviewer.core.sphere import icosphere, unit
from odfviewer.reconstruct.lobes import sh_lobes
from odfviewer.simulate.bundle_layout import FOCUS, MIDDLE, bundle_curves
from odfviewer.tracking.settings import TrackingSettings
from odfviewer.tracking.tracker import track, with_automatic_values

BASIS, CENTRE = ShBasis(8), np.array([[10, 10, 10]])
FIBRES = unit(np.array([[1, 2, 0.5], [2, -1, 0.3]]))
OBLIQUE = np.eye(4)
OBLIQUE[:3] = np.c_[Rotation.from_rotvec([0.3, -0.5, 0.4]).as_matrix() @ np.diag([-2, 1.5, 2.5]), [5, -7, 9]]
AFFINES = {"plain": np.diag([2.0, 2, 2, 1]), "flipped": np.diag([-2.0, 2, 2, 1]), "oblique": OBLIQUE}
ALGORITHMS = ("deterministic", "probabilistic")


def uniform(odf, affine=AFFINES["plain"], basis=BASIS):
    return OdfField.from_array(np.tile(odf.astype(np.float32), (21, 21, 21, 1)), basis, affine)


def crossing():
    return [1, 0.6] @ sh_lobes(8, FIBRES)


def split(lines):
    return np.split(lines.points, lines.offsets[1:-1])


def degrees_from(direction, lines):
    chords = unit(lines.points[lines.offsets[1:] - 1] - lines.points[lines.offsets[:-1]])
    return np.degrees(np.arccos(np.minimum(np.abs(chords @ direction), 1)))


@pytest.mark.parametrize("affine", AFFINES.values(), ids=AFFINES)
@pytest.mark.parametrize("fibre", FIBRES)
def test_streamlines_run_both_ways_along_their_own_lobe(affine, fibre):
    field = uniform(crossing(), affine)
    lines = track(field, CENTRE, fibre[None], TrackingSettings(count=20, step=0.5, length=20))
    assert np.diff(lines.offsets).tolist() == [41] * 20
    assert degrees_from(fibre, lines).max() < 2
    assert (np.round(transform_points(np.linalg.inv(affine), lines.points[20::41])) == CENTRE).all()
    np.testing.assert_allclose(np.linalg.norm(np.diff(split(lines)[0], axis=0), axis=1), 0.5, atol=1e-4)


@pytest.mark.parametrize("kind", ["tiny", "on a sphere", "sampled"])
def test_automatic_values_suit_any_kind_of_odf(kind):
    half = icosphere(642).half
    odf, basis = {
        "tiny": (1e-6 * crossing(), BASIS),
        "on a sphere": (crossing() + 100 * (np.arange(45) == 0), BASIS),
        "sampled": (crossing() @ BASIS.matrix(half) + 5, SampledBasis(half, True)),
    }[kind]
    field = uniform(odf, np.diag([0.01, 0.01, 0.01, 1]), basis)
    for algorithm, limit in zip(ALGORITHMS, (6, 15), strict=True):
        lines = track(field, CENTRE, FIBRES[:1], TrackingSettings(algorithm=algorithm, count=50))
        assert len(lines) == 50 and np.median(degrees_from(FIBRES[0], lines)) < limit


def test_probabilistic_steps_are_drawn_in_proportion_to_the_amplitude():
    settings = TrackingSettings(algorithm="probabilistic", count=4000, step=0.5, length=1, cutoff=0.05)
    lines = track(uniform(crossing()), CENTRE, None, settings)
    directions = icosphere(10242).half
    amplitudes = crossing() @ BASIS.matrix(directions)
    weights = amplitudes * (amplitudes > 0.05)
    for fibre in FIBRES:
        for cone in (12, 30):
            expected = weights[np.abs(directions @ fibre) > np.cos(np.radians(cone))].sum() / weights.sum()
            assert np.mean(degrees_from(fibre, lines) < cone) == pytest.approx(expected, abs=0.035)


def test_no_turn_is_sharper_than_the_angle():
    lines = track(uniform(crossing()), CENTRE, None, TrackingSettings(algorithm="probabilistic", angle=12, count=20))
    steps = [unit(np.diff(line, axis=0)) for line in split(lines)]
    assert 11 < np.degrees(np.arccos(min(np.sum(s[1:] * s[:-1], axis=1).min() for s in steps))) < 12.01


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_seed_gives_the_same_streamlines_on_any_number_of_threads(monkeypatch, algorithm):
    field, settings, points = uniform(crossing()), TrackingSettings(algorithm=algorithm, count=600), []
    for workers, seed in ((1, 0), (3, 0), (3, 1)):
        monkeypatch.setattr(parallel, "WORKERS", workers)
        points.append(track(field, CENTRE, None, settings.replace(seed=seed)).points)
    assert np.array_equal(points[0], points[1]) and not np.array_equal(points[0], points[2])


def test_only_voxels_near_the_streamlines_are_read_and_only_once():
    read = []

    def reader(voxels):
        read.extend(map(tuple, voxels))
        return np.tile(sh_lobes(8, np.eye(3)[:1]), (len(voxels), 1))

    field = OdfField(np.eye(4), np.ones((21, 21, 21), bool), BASIS, reader)
    track(field, CENTRE, np.eye(3)[:1], TrackingSettings(cutoff=0.1))
    assert len(read) == len(set(read)) == 21 * 9


def test_streamlines_end_at_the_cutoff_and_at_the_mask():
    odfs = np.tile(sh_lobes(8, np.eye(3)[:1]).astype(np.float32), (21, 21, 21, 1))
    peak = (odfs[0, 0, 0] @ BASIS.matrix(np.eye(3)[:1])).item()
    odfs[15:] *= 0.2
    odfs[:4] = 0
    lines = track(OdfField.from_array(odfs, BASIS), CENTRE, None, TrackingSettings(cutoff=0.4 * peak, step=0.05))
    assert (lines.points[:, 0].min(), lines.points[:, 0].max()) == pytest.approx((3.5, 14.75), abs=0.02)


def test_a_sphere_gives_no_streamline_and_says_so():
    lines = track(uniform(np.arange(45) == 0), CENTRE, None, TrackingSettings())
    assert len(lines) == 0 and "Only 0 of 200" in lines.notes[0]


def test_tracking_can_be_cancelled_and_refuses_endless_steps():
    def cancel(_share):
        raise Cancelled

    with pytest.raises(Cancelled):
        track(uniform(crossing()), CENTRE, None, TrackingSettings(), cancel)
    with pytest.raises(InputError, match="--step"):
        track(uniform(crossing()), CENTRE, None, TrackingSettings(step=1e-6))


def test_a_curve_is_followed_as_dipy_follows_it():
    from dipy.core.sphere import HemiSphere
    from dipy.direction import DeterministicMaximumDirectionGetter
    from dipy.tracking.local_tracking import LocalTracking
    from dipy.tracking.stopping_criterion import BinaryStoppingCriterion

    i, j, _ = np.indices((16, 16, 5)).reshape(3, -1) + 0.5
    odfs = sh_lobes(8, np.c_[-j, i, 0 * i]).reshape(16, 16, 5, 45)
    field = OdfField.from_array(odfs.astype(np.float32), BASIS)
    sphere = HemiSphere(xyz=icosphere(2562).half)
    getter = DeterministicMaximumDirectionGetter.from_pmf(
        np.maximum(odfs @ BASIS.matrix(sphere.vertices), 0), 60, sphere
    )
    for line in split(track(field, np.array([[8, 8, 2]]), None, TrackingSettings(count=3, step=0.1))):
        seed = line[len(line) // 2][None].astype(float)
        theirs = next(iter(LocalTracking(getter, BinaryStoppingCriterion(np.ones(field.shape)), seed, np.eye(4), 0.1)))
        assert len(line) > 150 and KDTree(theirs).query(line)[0].max() < 0.25
        assert np.ptp(np.hypot(*(line[:, :2] + 0.5).T)) < 0.15  # a quarter of a circle


def test_each_lobe_of_the_phantom_leads_along_a_true_bundle_of_its_own():
    field = odfviewer.load("sample:bundles")
    found = odfviewer.track(field, FOCUS)
    bundles = [KDTree(curves.reshape(-1, 3) + MIDDLE) for curves in bundle_curves(100, 100)]
    followed = set()
    for lobe in (1, 2, 3):
        lines = [line for line, number in zip(found["streamlines"], found["lobe"], strict=True) if number == lobe]
        points = transform_points(np.linalg.inv(field.affine), np.concatenate(lines))[::7]
        shares = [np.mean(bundle.query(points, distance_upper_bound=2)[0] < 1.5) for bundle in bundles]
        assert max(shares) > 0.9 and np.median(list(map(len, lines))) > 80, (lobe, shares)
        followed.add(np.argmax(shares))
    assert len(followed) == 3


@pytest.mark.filterwarnings("ignore::odfviewer.InputWarning")
@pytest.mark.parametrize("method", ["csd", "aqbi"])
def test_the_fiber_cup_is_tracked_within_its_bundles(data, method):
    folder = data / "fibercup"
    tables = {"bval": folder / "made_b2000.bval", "bvec": folder / "made_fsl.bvec"}
    field = odfviewer.load(folder / "acq-averaged_b-2000.nii.gz", method=method, **tables)
    fibres = nib.load(folder / "wm.nii.gz").get_fdata() > 0
    lines = Streamlines.of(odfviewer.track(field, region=fibres)["streamlines"])
    assert len(lines) == 200 and np.median(np.diff(lines.offsets)) * 0.75 > 40
    assert np.nanmean(lines.values_along(fibres, field.affine)) > 0.8


@pytest.mark.parametrize("storage", ["plain", "flipped", "oblique"])
def test_a_brain_is_tracked_as_tckgen_tracks_it(data, mrtrix, tmp_path, storage):
    path, output, voxel = tmp_path / "fod.nii", tmp_path / "theirs.tck", [14, 29, 23]
    image = nib.load(data / "brain/made_fod.nii.gz")
    if storage == "flipped":
        image, voxel = image.slicer[::-1], [image.shape[0] - 15, 29, 23]
    nib.save(image, path)
    if storage == "oblique":
        turn = np.eye(4)
        turn[:3, :3] = Rotation.from_rotvec([0.3, -0.2, 0.25]).as_matrix()
        np.savetxt(tmp_path / "turn.txt", turn)
        words = ["-linear", tmp_path / "turn.txt", "-reorient_fod", "yes", "-quiet", tmp_path / "turned.nii"]
        subprocess.run(["mrtransform", path, *words], check=True)
        path = tmp_path / "turned.nii"
    field = odfviewer.load(path)
    seeds = np.zeros(field.shape, np.uint8)
    seeds[tuple(voxel)] = 1
    nib.save(nib.Nifti1Image(seeds, field.affine), tmp_path / "seeds.nii")
    settings = with_automatic_values(field, TrackingSettings(angle=30))
    for peak in field.inspect(voxel, peam_threshold=5)["peaks"][:2]:
        ours = track(field, np.array([voxel]), np.array([peak]), settings)
        rules = (
            f"-algorithm SD_STREAM -select 200 -minlength 0 -angle 30 -step {settings.step} -cutoff {settings.cutoff}"
        )
        start = ["-seed_image", tmp_path / "seeds.nii", "-seed_direction", ",".join(map(str, peak))]
        subprocess.run(["tckgen", path, output, "-quiet", "-force", *rules.split(), *start], check=True)
        theirs = Streamlines.of(list(nib.streamlines.load(output).streamlines))
        assert len(streamlines_through(ours, seeds, field.affine)) == 200
        assert len(ours.points) == pytest.approx(len(theirs.points), rel=0.25)
        for a, b in ((ours, theirs), (theirs, ours)):
            assert np.percentile(KDTree(a.points).query(b.points)[0], 85) < 1  # mm, a third of a voxel
