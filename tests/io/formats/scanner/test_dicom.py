import json
import sys
import tempfile

import nibabel as nib
import numpy as np
import pydicom
import pytest

from odfviewer.core.errors import Cancelled
from odfviewer.datasets.contents.identify import identify
from odfviewer.datasets.opening import open_dataset
from odfviewer.datasets.remarks import Remarks, remarks_of
from odfviewer.io.images import read_volume
from tests.io.formats.scanner.dicom_files import AFFINE, BVALS, PATIENT, VECTORS, write_series
from tests.io.scans import degrees_off, opened, refusal


@pytest.fixture(autouse=True)
def leaves_no_temporary_file(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert not list(folder.glob("odfviewer-*"))


def test_a_folder_and_any_of_its_files(tmp_path):
    files = write_series(tmp_path / "study" / "deep", 5)
    before = sorted(tmp_path.rglob("*"))
    for path in (tmp_path / "study", files[7]):
        dataset = opened(path, method="dti")
        assert np.allclose(dataset.scan.gradients.bvals, BVALS) and degrees_off(dataset.field) < 1.5
        assert np.allclose(np.abs(np.sum(dataset.scan.gradients.directions * VECTORS, axis=1))[1:], 1, atol=1e-4)
        corner = np.linalg.solve(dataset.field.affine, AFFINE[:, 3])
        assert np.allclose(corner, corner.round(), atol=1e-3)
        assert identify(path) == "field" and dataset.used.series == "5"
    assert sorted(tmp_path.rglob("*")) == before


def test_several_series_give_a_choice_that_names_nobody(tmp_path, cli):
    study = tmp_path / "study"
    anatomy = write_series(study, 2, diffusion=False)
    assert identify(study) == "image"
    write_series(study, 5)
    assert any("5 was opened" in note for note in opened(study).notes)
    second = write_series(study, 11, b_factor=2)
    question = refusal(study)
    assert [changes for _, changes in question.options] == [{"series": "5"}, {"series": "11"}]
    assert "13 volumes, b = 2000" in question.options[1][0] and identify(study) == "field"
    assert opened(study, series="11").shells == opened(second[0]).shells == ((2000, 12),)
    assert "no series '7'" in str(refusal(study, series="7"))
    assert identify(anatomy[0]) == "image" and read_volume(anatomy[0]).values.shape == (8, 8, 3)

    out = tmp_path / "out"
    runs = [cli("maps", study, "--series", "5", "--metrics", "gfa", "-o", out), cli("inspect", study)]
    runs.append(cli("reconstruct", study, "--series", "5", "-o", out / "fod.nii"))
    assert [status for status, *_ in runs] == [0, 2, 0] and (out / "gfa.nii.gz").exists()
    said = repr([runs, question.options]).encode() + b"".join(file.read_bytes() for file in out.iterdir())
    assert not [value for value in PATIENT.values() if value.encode() in said]


def test_damaged_series(tmp_path):
    files = write_series(tmp_path, 5)
    whole = files[10].read_bytes()
    files[10].write_bytes(whole[:-20])
    assert "cut short" in refusal(tmp_path).cause
    files[10].unlink()
    assert "missing" in refusal(tmp_path).cause
    for file in files[9:12]:  # one whole volume, so the rest converts
        file.write_bytes(whole[:300])
    assert "left out: 3" in " ".join(remarks_of(opened(tmp_path)).doubts)
    assert "damaged" in refusal(files[10]).cause


def test_a_header_that_claims_too_much(tmp_path):
    write_series(tmp_path, 5, Rows=30000, Columns=30000)
    assert refusal(tmp_path).path == str(tmp_path)


def test_cancelling_and_a_missing_library(tmp_path, monkeypatch):
    def cancel(_share):
        raise Cancelled

    write_series(tmp_path, 5)
    with pytest.raises(Cancelled):
        open_dataset(tmp_path, progress=cancel)
    monkeypatch.setitem(sys.modules, "dcm2niix", None)
    assert "pip install dcm2niix" in refusal(tmp_path).fix


@pytest.mark.parametrize("name", ["toshiba_oblique", "siemens_xa60_enhanced"])
def test_real_series_equal_their_references(data, name):
    source = opened(data / "dicom" / name).source
    assert np.allclose(source.gradients.bvals, np.loadtxt(data / f"dicom/{name}_ref.bval"))
    assert np.allclose(source.gradients.vectors.T, np.loadtxt(data / f"dicom/{name}_ref.bvec"), atol=1e-4)
    if name.startswith("siemens"):
        image = nib.load(data / f"dicom/{name}_ref.nii.gz")
        assert np.allclose(source.affine, image.affine, atol=1e-4) and np.array_equal(source.values, image.dataobj)


def test_a_real_series_and_its_nrrd_give_the_same_peaks(data, cli):
    paths = data / "dicom/toshiba_oblique", data / "nrrd/made_dcm2niix_oblique.nhdr"
    one, other = (opened(path).field for path in paths)
    voxels = one.masked_voxels()
    assert np.array_equal(one.mask, other.mask) and np.allclose(one.affine, other.affine, atol=1e-3)
    assert np.allclose(one.coefficients(voxels), other.coefficients(voxels), atol=1e-3)
    peaks = [json.loads(cli("inspect", path, "--voxel", 30, 30, 2, "--json")[1])["peaks"] for path in paths]
    assert peaks[0] and np.allclose(*peaks, atol=1e-3)


@pytest.mark.parametrize(("first", "is_spliced"), [(3, False), (4, True), (8, True)])
def test_a_volume_that_is_spliced_from_two_gradients_is_doubted(tmp_path, first, is_spliced):
    for file in write_series(tmp_path, 5)[first : first + 3]:  # as many as a volume has
        file.unlink()
    assert bool(Remarks.of(opened(tmp_path, method="dti").source.notes).doubts) == is_spliced


def test_a_copy_of_one_file_is_no_splice(tmp_path):
    (tmp_path / "copy").write_bytes(write_series(tmp_path, 5)[7].read_bytes())
    assert not opened(tmp_path, method="dti").source.notes


@pytest.mark.parametrize(
    ("changes", "words"), [({"PatientPosition": "FFP"}, "head first"), ({"Manufacturer": "Bruker"}, "experimental")]
)
def test_a_warning_of_dcm2niix_stays_with_its_series(tmp_path, changes, words):
    write_series(tmp_path, 5)
    write_series(tmp_path, 6, **changes)
    sound, doubted = (Remarks.of(opened(tmp_path, series=name).source.notes).doubts for name in "56")
    assert not sound and words in " ".join(doubted)


def test_companions_are_no_damage(tmp_path):
    image = pydicom.dcmread(write_series(tmp_path, 5)[0])
    del image.PixelData, image.Rows, image.Columns
    for number, kind in enumerate(["1.2.840.10008.5.1.4.1.1.11.1", "1.3.46.670589.11.0.0.12.2"]):
        image.SOPClassUID = image.file_meta.MediaStorageSOPClassUID = kind
        image.save_as(tmp_path / f"XX_{number}")
    assert not opened(tmp_path).source.notes
