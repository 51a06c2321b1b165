"""Denoised scans are told from their voxels, and their crossings are tested against the right noise."""

import json
import warnings

import numpy as np
import pytest

import odfviewer
from odfviewer.measures.noise.signal_fit import fit_signal
from tests.datasets.dwi import brains
from tests.datasets.dwi.brains import AFFINE, brain, save

SCHEMES = {
    "48 at 1200": ([(1200, 48)], 18, False),
    "32 at 700, 64 at 2200": ([(700, 32), (2200, 64)], 22, False),
    "50 at 2800, noisier middle": ([(2800, 50)], 30, True),
}


def opened(signals, table, affine=AFFINE, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        field = odfviewer.from_array(signals, affine, grad=table, orientation_check=False, **options)
    return field, " ".join(str(one.message) for one in caught if one.category is odfviewer.InputWarning)


def shares(field, kinds, step=1):
    """The supported share of the worst kind of voxel with no crossing, and that of the crossings."""
    supported = field.maps("supported")["supported"][::step, ::step]
    return max(supported[kinds == kind].mean() for kind in (1, 2, 3)), supported[kinds == 0].mean()


@pytest.fixture(scope="module", params=SCHEMES)
def scans(request, mrtrix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scans")
    raw, table, kinds, _ = brain(*SCHEMES[request.param])
    denoised, sigmas = brains.dwidenoise(raw, folder)
    return {"raw": raw, "denoised": denoised, "table": table, "kinds": kinds, "map": save(folder / "map.nii", sigmas)}


@pytest.fixture(scope="module")
def small(mrtrix, tmp_path_factory):
    raw, table, _, _ = brain([(1200, 32)], 20)
    return raw, brains.dwidenoise(raw, tmp_path_factory.mktemp("small"))[0], table


@pytest.mark.parametrize("steps", ["dwidenoise", "rescaled", "motion corrected", "upsampled", "mppca", "patch2self"])
def test_at_most_2_percent_false_crossings_with_no_noise_map(scans, steps):
    raw, denoised, table = scans["raw"], scans["denoised"], scans["table"]
    if steps == "mppca" and len(table) > 60:
        pytest.skip("DIPY takes a minute for so many volumes")
    signals = {
        "dwidenoise": lambda: denoised,
        "rescaled": lambda: denoised * 7.3,
        "motion corrected": lambda: brains.motion_corrected(denoised),
        "upsampled": lambda: brains.upsampled(denoised),
        "mppca": lambda: brains.mppca(raw),
        "patch2self": lambda: brains.patch2self(raw, table),
    }[steps]()
    step = 2 if steps == "upsampled" else 1
    field, doubts = opened(signals, table, AFFINE / (step, step, 1, 1))
    false, true = shares(field, scans["kinds"], step)
    print(f"{false:.1%} false, {true:.0%} found")
    assert "was denoised" in doubts and "safe bound" in doubts
    assert false <= 0.02 and true >= 0.5


def test_a_noise_map_finds_what_the_raw_scan_does(scans):
    field, doubts = opened(scans["denoised"], scans["table"], noise=scans["map"])
    false, true = shares(field, scans["kinds"])
    before = shares(opened(scans["raw"], scans["table"])[0], scans["kinds"])
    print(f"{false:.1%} false, {true:.0%} found; raw {before[0]:.1%} false, {before[1]:.0%} found")
    assert not doubts and false <= 0.02 and true >= before[1] - 0.05


@pytest.mark.parametrize("steps", [np.asarray, brains.motion_corrected, brains.upsampled])
def test_a_raw_scan_is_judged_by_its_residuals(scans, steps):
    field, doubts = opened(steps(scans["raw"]), scans["table"])
    assert field.signal.noise.source == "residuals" and "denoised" not in doubts


@pytest.mark.parametrize("snr", [100, 1e9])
def test_signal_that_the_fit_leaves_is_no_sign_of_denoising(snr):
    assert opened(*brain([(3000, 30)], snr)[:2])[0].signal.noise.source == "residuals"


def test_bad_volumes_neither_fake_denoising_nor_hide_it(small):
    raw, denoised, table = small
    gains = np.ones(len(table), np.float32)
    gains[[5, 17, 30]] = 0, 0.4, 1.6
    assert [opened(each * gains, table)[0].signal.noise.is_denoised for each in (raw, denoised)] == [False, True]


def test_with_no_floor_and_no_round_fibres_there_is_no_verdict(mrtrix, tmp_path):
    signals, table, kinds, _ = brain([(3000, 40)], 200, rician=False)
    signals[kinds == 1] = signals[kinds == 0][: np.count_nonzero(kinds == 1)].mean(axis=0) + 5 * np.random.default_rng(
        0
    ).normal(size=(np.count_nonzero(kinds == 1), len(table)))
    denoised = brains.dwidenoise(signals, tmp_path)[0]
    field, doubts = opened(denoised, table)
    voxel = np.argwhere(kinds == 0)[0]
    assert "cannot be bounded" in doubts and "noise" in doubts
    assert "not tested" in field.inspect(voxel)["verdict"]["headline"] and "supported" not in field.maps()
    assert opened(denoised, table, noise=5)[0].inspect(voxel)["supported"] == 1


def test_the_signal_panel_and_the_bootstrap_use_the_same_sigma(small):
    raw, denoised, table = small
    voxels = [(x, y, 3) for x in range(4, 36, 9) for y in range(4, 36, 9)]
    field = opened(denoised, table, noise=50, method="csa")[0]
    assert [fit_signal(field, voxel).noise for voxel in voxels] == [50] * len(voxels)

    def cone(field):
        return np.median([field.inspect(voxel, bootstrap=40)["bootstrap"]["peak_cones"][0] for voxel in voxels])

    assert cone(field) == pytest.approx(cone(opened(raw, table, method="csa")[0]), rel=0.35)


def test_a_level_on_another_scale_gets_a_doubt(small):
    _, denoised, table = small
    field, doubts = opened(denoised * 3, table, noise=50)
    assert "too low" in doubts and field.signal.noise.source == "bound"
    assert "far above" in opened(denoised, table, noise=50**2)[1]


def test_a_map_is_read_in_the_world_and_recorded(small, cli, tmp_path):
    _, denoised, table = small
    np.savetxt(tmp_path / "dwi.b", table)
    scan = save(tmp_path / "dwi.nii", denoised)
    coarse = np.broadcast_to(np.linspace(45, 62, 18)[:, None, None], (18, 18, 4))
    flipped = np.array([[-4, 0, 0, 69], [0, 4, 0, 1], [0, 0, 4, 1], [0, 0, 0, 1.0]])
    noise = save(tmp_path / "sigma.nii", coarse, flipped)
    field = opened(denoised, table, noise=noise)[0]
    assert [fit_signal(field, (x, 9, 3)).noise for x in (0, 35)] == [62, 45]
    for flags, source in [((), "bound"), (("--noise", noise), "map"), (("--noise", 50), "value")]:
        assert cli("maps", scan, *flags, "--metrics", "supported", "-o", tmp_path / source)[0] == 0
        level = json.loads((tmp_path / source / "maps.json").read_text())["settings"]["noise_level"]
        assert level == {"source": source, "sigma": pytest.approx(50, rel=0.2), "denoised": True}


@pytest.mark.parametrize(("value", "shift", "cause"), [(0, 0, "0 everywhere"), (-5, 0, "negative"), (50, 60, "covers")])
def test_a_map_that_cannot_be_one_is_refused(small, tmp_path, value, shift, cause):
    affine = AFFINE.copy()
    affine[0, 3] = shift
    with pytest.raises(odfviewer.InputError, match=f"sigma.nii.*{cause}"):
        opened(*small[1:], noise=save(tmp_path / "sigma.nii", np.full(brains.SHAPE, value), affine))


@pytest.mark.parametrize("value", [0, -3, "nan"])
def test_a_number_that_cannot_be_sigma_is_refused(value):
    with pytest.raises(odfviewer.InputError, match="above 0"):
        odfviewer.load("sample:paper", noise=value)


@pytest.mark.filterwarnings("ignore::odfviewer.InputWarning")
def test_real_scans_before_and_after_denoising(data, mrtrix, tmp_path):
    import subprocess

    human, table = data / "hardi_mdt/b1k_b2k_example_slices_24_38.nii.gz", data / "hardi_mdt/b1k_b2k"
    gradients = {"bval": table.with_suffix(".bval"), "bvec": table.with_suffix(".bvec")}
    subprocess.run(["dwidenoise", "-quiet", "-extent", "11,11,1", human, tmp_path / "a.nii"], check=True)
    assert odfviewer.load(tmp_path / "a.nii", **gradients).signal.noise.source == "bound"
    assert odfviewer.load(human, **gradients).signal.noise.source == "residuals"
    assert odfviewer.load(data / "brain/made_dwi.nii.gz").signal.noise.source == "residuals"
