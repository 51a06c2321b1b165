"""Finding bad volumes and leaving them out, on scans in which they were planted."""

import json
import shutil

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

import odfviewer
from odfviewer.cli.main import main
from odfviewer.datasets.dwi.quality import quality_of
from odfviewer.datasets.opening import describe, open_dataset
from odfviewer.io.settings import InputSettings
from odfviewer.measures.noise.signal_fit import fit_signal
from tests.datasets.dwi.brains import brain, dwidenoise, save
from tests.datasets.made_scans import doubts_of, notes_of

pytestmark = pytest.mark.filterwarnings("ignore::odfviewer.InputWarning")


@pytest.fixture(scope="module")
def clean():
    return brain([(2000, 60)], snr=30)[:2]


def opened(folder, signals, table, **options):
    np.savetxt(folder / "dwi.b", table)
    return open_dataset(save(folder / "dwi.nii", signals), InputSettings(orientation_check=False, **options))


def spoiled(signals):
    """With a tenth of its volumes bad, and their numbers."""
    signals = signals.copy()
    signals[..., 0] = signals[..., 9] = 0
    signals[:, :, signals.shape[2] // 2, 17] *= 0.4
    signals[:, :, 1::2, 44] *= 0.7
    signals[..., 45] = np.roll(signals[..., 45], 1, axis=0)
    signals[..., 46] = ndimage.rotate(signals[..., 46], 6, reshape=False, mode="mirror")
    return signals, [0, 9, 17, 44, 45, 46]


def test_each_kind_of_bad_volume_is_named_with_the_fix(tmp_path, clean):
    assert not quality_of(opened(tmp_path, *clean)).bad_volumes
    signals, planted = spoiled(clean[0])
    dataset = opened(tmp_path, signals, clean[1])
    found = quality_of(dataset).bad_volumes
    assert list(found) == planted and "--exclude-volumes 0,9,17,44-46." in doubts_of(dataset)
    assert (found[9], found[17], found[45]) == ("empty", "slice 3 is 60% too dark", "moved by about 1 voxel")


@pytest.mark.parametrize("axis", range(3))
def test_slices_may_lie_across_any_axis(tmp_path, clean, axis):
    signals = clean[0].copy()
    np.moveaxis(signals, axis, 0)[4, ..., 20] *= 0.5
    np.moveaxis(signals, axis, 0)[2, ..., 1] *= 0.5
    quality = quality_of(opened(tmp_path, signals, clean[1]))
    assert (quality.slice_axis, quality.bad_slices) == (axis, ((1, 2), (20, 4)))


def test_excluded_volumes_are_as_if_the_file_lacked_them(tmp_path, clean):
    signals, planted = spoiled(clean[0])
    voxels = np.array([[5, 5, 3], [20, 11, 1]])
    without = opened(tmp_path, np.delete(signals, planted, 3), np.delete(clean[1], planted, 0))
    expected = without.field.coefficients(voxels), without.field.eigenvalues(voxels), doubts_of(without)
    for asked in ("auto", planted):
        dataset = opened(tmp_path, signals, clean[1], exclude_volumes=asked)
        np.testing.assert_array_equal(dataset.field.coefficients(voxels), expected[0])
        np.testing.assert_array_equal(dataset.field.eigenvalues(voxels), expected[1])
        assert doubts_of(dataset) == expected[2] and describe(dataset)["exclude_volumes"] == "0,9,17,44-46"
        assert list(quality_of(dataset).bad_volumes) == list(quality_of(dataset).excluded) == planted


def test_an_attached_dwi_loses_them_too(tmp_path, clean):
    signals, planted = spoiled(clean[0])
    opened(tmp_path, signals, clean[1])
    odfs = save(tmp_path / "fod.nii", np.ones((*signals.shape[:3], 15)))
    dataset = open_dataset(odfs, InputSettings(content="sh", dwi=tmp_path / "dwi.nii", exclude_volumes="auto"))
    assert dataset.field.signal.volumes.tolist() == sorted(set(range(63)) - set(planted))
    assert dataset.used.exclude_volumes == "0,9,17,44-46"


@pytest.mark.parametrize("volume", [0, 20])
def test_a_volume_of_nan_is_named_and_left_out(tmp_path, clean, volume):
    signals = clean[0].copy()
    signals[..., volume] = np.nan
    dataset = opened(tmp_path, signals, clean[1])
    assert f"NaN or infinite values: volume {volume}." in doubts_of(dataset)
    assert dataset.field.coefficients(np.array([[5, 5, 3]])).any() and list(quality_of(dataset).bad_volumes) == [volume]


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ("63", "no volume 63"),
        ("3-59", "too few directions"),
        ("0-2", "no b0"),
        ("5-2", "cannot be"),
        ([1.5], "cannot be"),
    ],
)
def test_an_exclusion_that_cannot_work_is_refused(tmp_path, clean, asked, said):
    with pytest.raises(odfviewer.InputError, match=said):
        opened(tmp_path, *clean, exclude_volumes=asked)


def test_the_correlation_is_dipys(tmp_path, clean):
    from dipy.core.gradients import gradient_table
    from dipy.stats.qc import neighboring_dwi_correlation

    signals, table = clean
    expected = neighboring_dwi_correlation(signals, gradient_table(table[:, 3], bvecs=table[:, :3]))
    assert quality_of(opened(tmp_path, *clean)).neighbor_correlation == pytest.approx(expected, abs=0.01)


def test_the_command_and_python_give_one_report(tmp_path, clean, capsys):
    signals, planted = spoiled(clean[0])
    opened(tmp_path, signals, clean[1])
    assert main(["quality", str(tmp_path / "dwi.nii"), "--json", "-o", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    assert (
        report
        == json.loads((tmp_path / "out/quality.json").read_text("utf-8"))
        == odfviewer.quality(tmp_path / "dwi.nii")
    )
    assert report["bad_volumes"] == planted and [17, 3] in report["bad_slices"] and "6 volumes are bad" in printed.err
    assert (tmp_path / "out/quality.png").read_bytes().startswith(b"\x89PNG")
    assert report["sigma"] == pytest.approx(1000 / 30, rel=0.1) and report["shells"][0]["spread"] > 0.95


def test_outliers_in_one_voxel_do_not_hide_one_another(tmp_path, clean):
    signals, planted = clean[0].copy(), [7, 19, 30, 41, 55]
    signals[5, 5, 3, planted] += 600
    field = opened(tmp_path, signals, clean[1]).field
    (shell,) = fit_signal(field, (5, 5, 3)).shells
    assert shell.volumes[shell.outliers].tolist() == planted
    signals[5, 5, 3, planted] -= 200
    field = opened(tmp_path, signals, clean[1], noise=200).field
    assert not fit_signal(field, (5, 5, 3)).shells[0].outliers.any()


def test_slices_missing_from_whole_series_are_one_finding(data):
    dataset = open_dataset(data / "brain/made_dwi.nii.gz")
    assert not quality_of(dataset).bad_volumes and "outer slices 1-" in notes_of(dataset)


@pytest.mark.parametrize(
    "name",
    [
        "sagittal/4_DWI_SagAPmosaic.nii.gz",
        "dsistudio/dsistudio.src.gz",
        "dicom/toshiba_oblique",
        "nrrd/helix-DWI.nhdr",
        "mrtrix_made/pair.mih",
    ],
)
def test_clean_scans_raise_no_alarm(data, name):
    quality = quality_of(open_dataset(data / name))
    assert not quality.bad_volumes and not quality.partial_slices


@pytest.mark.skipif(not shutil.which("dwidenoise"), reason="needs MRtrix3")
def test_leaving_them_out_of_a_denoised_real_scan_restores_its_separability(data, tmp_path):
    image = nib.load(data / "hardi_mdt/b1k_b2k_example_slices_24_38.nii.gz").slicer[20:84, 15:90]
    table = {name: data / f"hardi_mdt/b1k_b2k.{name}" for name in ("bval", "bvec")}
    clean = dwidenoise(image.get_fdata(), tmp_path, "-extent", "11,11,1")[0]
    signals, planted = spoiled(clean)

    def field(values, **options):
        return odfviewer.from_array(values, image.affine, orientation_check=False, **table, **options)

    report = odfviewer.quality(field(signals))
    assert report["denoised"] and report["bad_volumes"] == planted
    fields = field(clean), field(signals), field(signals, exclude_volumes="auto")
    true, wrong, mended = (each.maps("separability")["separability"][fields[0].mask] for each in fields)
    assert abs(np.nanmean(mended) - np.nanmean(true)) < min(0.02, abs(np.nanmean(wrong) - np.nanmean(true)) / 3)
