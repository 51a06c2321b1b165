"""Headers that contradict themselves, and masks that do not lie where the image does."""

import nibabel as nib
import numpy as np
import pytest
from nibabel.affines import from_matvec

from odfviewer.io.files.errors import Doubt
from odfviewer.io.images import read_volume
from tests.io.dsi_files import write_matrices
from tests.io.scans import LAS, lobe_sh, opened, save

SHIFTED = from_matvec(np.eye(3), (8, 0, 0)) @ LAS
SHEARED = from_matvec(np.array([[1, 0.2, 0], [0, 1, 0], [0, 0, 1]])) @ LAS
ONES = np.ones((12, 12, 12), "f4")


def doubts(notes):
    return " ".join(note for note in notes if isinstance(note, Doubt))


def with_forms(path, qform, sform, code=2):
    image = nib.Nifti1Image(ONES, None)
    image.set_qform(qform, 1)
    image.set_sform(sform, code)
    nib.save(image, path)
    return path


@pytest.mark.parametrize(
    ("qform", "sform", "code", "words", "is_doubt"),
    [
        (LAS, SHIFTED, 2, "by up to 8 mm", True),
        (LAS, SHIFTED, 4, "by up to 8 mm", False),
        (LAS, np.abs(LAS), 2, "left and right", True),
        (SHEARED, SHEARED, 1, "11° from right angles", False),
    ],
)
def test_qform_against_sform(tmp_path, qform, sform, code, words, is_doubt):
    volume = read_volume(with_forms(tmp_path / "a.nii", qform, sform, code))
    (note,) = volume.notes
    assert words in note and isinstance(note, Doubt) == is_doubt and np.allclose(volume.affine, sform)


def test_voxel_sizes_against_the_transform(tmp_path):
    header = nib.Nifti1Image(ONES, LAS).header
    header["pixdim"][3], header["vox_offset"] = 5, 352
    (tmp_path / "a.nii").write_bytes(header.binaryblock + bytes(4) + ONES.tobytes())
    lines = "mrtrix image\ndim: 12,12,12\nvox: 2,2,5\nlayout: +0,+1,+2\ndatatype: Float32LE\nfile: a.nii 352\n"
    (tmp_path / "a.mih").write_text(lines + "transform: 1,0,0,0\ntransform: 0,1,0,0\ntransform: 0,0,0.4,0\n")
    lines = "NRRD0005\ntype: float\ndimension: 3\nsizes: 12 12 12\nendian: little\nencoding: raw\nspace: RAS\n"
    lines += "spacings: 2 2 5\nspace directions: (2,0,0) (0,2,0) (0,0,2)\nbyte skip: -1\ndata file: a.nii\n"
    (tmp_path / "a.nhdr").write_text(lines)
    for name in ("a.nii", "a.mih", "a.nhdr"):
        said = doubts(read_volume(tmp_path / name).notes)
        assert "is 2 × 2 × 5" in said and "makes it 2 × 2 × 2" in said


def test_the_doubts_of_a_mask_are_passed_on(tmp_path):
    fod = save(tmp_path / "fod.nii", lobe_sh(shape=ONES.shape))
    said = doubts(opened(fod, mask=str(with_forms(tmp_path / "m.nii", SHIFTED, LAS))).notes)
    assert said.count("The mask m.nii: The header's sform and qform") == 1


@pytest.mark.parametrize(
    ("box", "shape", "shift", "words"),
    [
        (np.s_[:6], (12, 12, 12), 0, ""),
        (np.s_[2:3, 2:3], (12, 12, 12), 0, ""),
        (np.s_[:], (40, 40, 40), -10, ""),
        (np.s_[:], (12, 12, 12), 3, "58% of it lies outside"),
        (np.s_[4:10], (12, 12, 12), 0, "the image is empty in about"),
    ],
)
def test_poor_overlap(tmp_path, box, shape, shift, words):
    values, mask = lobe_sh(shape=ONES.shape), np.zeros(shape, "u1")
    values[6:], mask[box] = 0, 1
    path = save(tmp_path / "m.nii", mask, LAS @ from_matvec(np.eye(3), [shift] * 3))
    said = doubts(opened(save(tmp_path / "fod.nii", values), mask=str(path)).notes)
    assert words in said and bool(said) == bool(words)


def test_a_file_with_no_origin_takes_a_mask_on_its_grid(tmp_path):
    matrices = {"dimension": np.int32([6, 5, 4]), "voxel_size": np.float32([2, 2, 2]), "fa0": np.ones(120)}
    fib = write_matrices(tmp_path / "a.fib.gz", matrices | {"odf0": np.ones((321, 120), "f4")})
    mask = np.zeros((6, 5, 4), "u1")
    mask[:2, 1:3, 1:] = 1
    in_ras = save(tmp_path / "m.nii", mask[::-1, ::-1], from_matvec(2 * np.eye(3), (-50, 7, 3)))
    dataset = opened(fib, mask=str(in_ras))
    assert np.array_equal(dataset.field.mask, mask) and not doubts(dataset.notes)
    other = save(tmp_path / "other.nii", np.ones((9, 9, 9), "u1"), np.eye(4))
    assert "no origin" in doubts(opened(fib, mask=str(other)).notes)
