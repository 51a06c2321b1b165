import itertools
import json

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.errors import Cancelled
from odfviewer.core.sh import SH_BASES, rotation_matrix, to_mrtrix3
from odfviewer.core.space.frames import PERMUTATIONS, to_world
from odfviewer.datasets.opening import open_dataset
from odfviewer.datasets.orientation import check_orientation
from odfviewer.workflows.sh_image import write_sh_image
from tests.datasets.made_scans import doubts_of, ring_fods
from tests.io.scans import lobe_sh, opened, run, save

SCRAMBLES = list(itertools.product((None, "x", "y", "z"), (None, *PERMUTATIONS)))


def turn_of(dataset, reading):
    return to_world(dataset.field.affine, *(reading.changes[name] for name in ("frame", "flip", "permute")))


def degrees_between(one, other):
    return np.degrees(np.arccos(min((abs(np.vdot(one, other)) - 1) / 2, 1)))


def test_a_real_table_scrambled_in_every_way(data, tmp_path):
    vectors = np.loadtxt(data / "sagittal/4_DWI_SagAPmosaic.bvec")
    truth = opened(data / "sagittal/4_DWI_SagAPmosaic.nii.gz", method="aqbi")
    for flip, permute in SCRAMBLES:
        np.savetxt(tmp_path / "a.bvec", to_world(np.eye(4), "world", flip, permute) @ vectors)
        settings = truth.settings.replace(bvec=tmp_path / "a.bvec")
        report = check_orientation(open_dataset(truth.input, settings, previous=truth))
        assert len(report.ranking) == 24 and report.margin > 0.25
        assert (report.better is None) == (flip is permute is None)
        mended = open_dataset(truth.input, settings.replace(**report.ranking[0].changes), previous=truth)
        cosines = np.sum(mended.scan.gradients.directions * truth.scan.gradients.directions, axis=1)
        assert np.abs(cosines[1:]).min() > 0.999


def test_real_sh_scrambled_in_every_way(data, tmp_path):
    field = opened(data / "mrtrix/fod_template.mif.gz").field
    values = field.coefficients(np.moveaxis(np.indices(field.shape), 0, -1))
    for number, (flip, permute) in enumerate(SCRAMBLES):
        basis, turn = SH_BASES[number % 4], to_world(field.affine, "world", flip, permute)
        scramble = rotation_matrix(4, turn.T) @ np.linalg.inv(to_mrtrix3(4, basis))
        dataset = opened(save(tmp_path / f"{number}.nii", values @ scramble.astype(np.float32), field.affine))
        report = check_orientation(dataset)
        best = report.ranking[0]
        assert best.changes["basis"] == basis and degrees_between(turn_of(dataset, best), turn) < 1
        # Tournier's two bases alone differ too little for a warning on this smooth template.
        assert (report.better is best) == (flip is not None or permute is not None or number % 4 > 1)


def correct_inputs(data):
    hardi, cup = data / "hardi_mdt", data / "fibercup"
    pair = {"bval": hardi / "b1k_b2k.bval", "bvec": hardi / "b1k_b2k.bvec"}
    yield opened(hardi / "b1k_b2k_example_slices_24_38.nii.gz", **pair)  # two slices that are far apart
    yield opened(cup / "acq-averaged_b-650.nii.gz", bval=cup / "made_b650.bval", bvec=cup / "made_fsl.bvec")
    yield opened(data / "dsistudio/dsistudio.src.gz")
    yield opened(data / "sagittal/4_DWI_SagAPmosaic.nii.gz")
    yield opened(data / "mrtrix/fod_template.mif.gz")


def test_real_scans_rank_their_own_reading_first(data):
    for dataset in correct_inputs(data):
        assert "is the best" in check_orientation(dataset).summary, dataset.input


def test_no_false_alarm_on_slices_of_real_scans(data, tmp_path):
    for number, dataset in enumerate(correct_inputs(data)):
        field = dataset.field
        for axis, picks in itertools.product(range(3), ([0.5], [0.3, 0.5, 0.7])):
            indices = np.unique((np.array(picks) * field.shape[axis]).astype(int))
            voxels = np.moveaxis(np.indices(field.shape), 0, -1).take(indices, axis)
            path = save(tmp_path / f"{number}{axis}{len(picks)}.nii", field.coefficients(voxels), field.affine)
            assert check_orientation(opened(path)).better is None, (dataset.input, axis, picks)


@pytest.mark.parametrize("name", ["demo", "paper", "thesis", "small_64D"])
def test_no_false_alarm_on_the_samples(tmp_path, name):
    for method in ("csd", "aqbi"):
        dataset = opened(f"sample:{name}", method=method)
        write_sh_image(tmp_path / f"{method}.nii", dataset.field, {})
        assert check_orientation(opened(tmp_path / f"{method}.nii")).better is None
    assert check_orientation(dataset).better is None


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 1, 1), (30, 30, 1), (20, 20, 20)])
def test_fields_with_nothing_to_follow(tmp_path, shape):
    noise = np.random.default_rng(0).normal(size=(*shape, 45))
    for number, values in enumerate([lobe_sh(shape=shape), noise, np.ones(shape)[..., None] * np.eye(45)[0]]):
        report = check_orientation(opened(save(tmp_path / f"{number}.nii", values)))
        assert report.better is None and "cannot be judged" in report.summary
        assert sum(reading.is_current for reading in report.ranking) == 1


def test_sampled_odfs_are_checked_too(tmp_path):
    from odfviewer.core.sphere import icosphere

    field, directions = opened("sample:demo").field, icosphere(162).half
    amplitudes = field.sample(np.moveaxis(np.indices(field.shape), 0, -1), directions)
    np.savez(tmp_path / "a.npz", odf=amplitudes, directions=directions * [1, -1, 1])
    dataset = opened(tmp_path / "a.npz")
    assert abs(np.diag(turn_of(dataset, check_orientation(dataset).better))[:2].sum()) == 0  # x against y


def test_a_large_scan_is_sampled_and_can_be_cancelled(tmp_path, monkeypatch):
    def cancel(_share):
        raise Cancelled

    nib.save(
        nib.Nifti1Image(np.tile(np.int8([9, -1, 2, -3, 1, -2]), (120, 120, 120, 1)), np.eye(4)), tmp_path / "a.nii"
    )
    dataset = opened(tmp_path / "a.nii", content="sh")
    seen, read = [], type(dataset.source).read
    monkeypatch.setattr(type(dataset.source), "read", lambda *given: seen.append(given[1]) or read(*given))
    check_orientation(dataset)
    assert len(np.concatenate(seen)) < 120_000 and len(set(np.concatenate(seen)[:, 2])) <= 21
    with pytest.raises(Cancelled):
        check_orientation(opened(tmp_path / "a.nii", content="sh"), cancel)


def test_the_command_prints_flags_that_mend_the_reading(cli):
    status, out, _ = cli("check-orientation", "sample:demo", "--flip", "x")
    assert status == 0 and "--frame world --flip x  (current)" in out
    flags = out.split("open the file with: ")[1].split()
    result = json.loads(cli("check-orientation", "sample:demo", "--json", *flags)[1])
    assert result["better"] is None and result["ranking"][0]["current"] and len(result["ranking"]) == 24


@pytest.mark.parametrize("noise", [0, 0.01])
def test_rings_that_fill_the_image_get_the_right_advice(tmp_path, noise):
    path = save(tmp_path / "a.nii", ring_fods("descoteaux07-legacy", noise), np.eye(4))
    advice = check_orientation(opened(path)).better.changes
    assert advice == {"basis": "descoteaux07-legacy", "frame": "world", "flip": None, "permute": None}
    assert check_orientation(opened(path, **advice)).better is None
    assert check_orientation(opened(path, **advice | {"flip": "z"})).better.changes == advice


def test_the_sh_of_a_signal_are_not_mended_by_turning_them(mrtrix, data, tmp_path):
    stem = data / "brain/made_dwi"
    run(
        "mrconvert",
        f"{stem}.nii.gz",
        "-fslgrad",
        f"{stem}.bvec",
        f"{stem}.bval",
        "-coord",
        2,
        "20:22",
        tmp_path / "d.mif",
    )
    run("amp2sh", tmp_path / "d.mif", tmp_path / "sh.mif")
    assert "like a diffusion signal" in doubts_of(opened(tmp_path / "sh.mif"))
    assert not doubts_of(opened(tmp_path / "sh.mif", orientation_check=False))
