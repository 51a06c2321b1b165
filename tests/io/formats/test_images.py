"""NIfTI and MRtrix containers, read and written."""

import gzip
import itertools
from contextlib import suppress

import nibabel as nib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odfviewer import InputError
from odfviewer.core.errors import Cancelled
from odfviewer.core.parallel import no_progress
from odfviewer.core.space.resample import resample_volume
from odfviewer.datasets.opening import describe, open_dataset
from odfviewer.io.formats.table import read_source
from odfviewer.io.images import read_volume, write_image
from odfviewer.io.settings import InputSettings
from tests.io.scans import LAS, lobe_sh, opened, refusal, run, save

VALUES = np.random.default_rng(0).integers(0, 100, (3, 4, 5, 6)).astype(np.float32)
OBLIQUE = nib.affines.from_matvec(nib.eulerangles.euler2mat(0.3, -0.2, 0.1) * [2, 2.5, 3], [10, -20, 5])
MIF = "mrtrix image\ndim: 3,3,2,45\nvox: 2,2,2,nan\nlayout: +0,+1,+2,+3\ndatatype: Float32LE\n{}file: . 512\nEND\n"


def everything(path):
    source = read_source(path, InputSettings(), no_progress)
    voxels = np.argwhere(np.ones(source.shape))
    values = source.read(voxels).reshape(*source.shape, -1)
    np.testing.assert_array_equal(source.read(voxels, np.array([0]))[:, 0], source.volume(0).ravel())
    return values, source.affine


def mif_bytes(header):
    return header.encode().ljust(512, b"\0") + lobe_sh().tobytes(order="F")


@pytest.mark.parametrize(
    ("kind", "name", "dtype"),
    [
        (nib.Nifti1Image, "a.nii", "<f4"),
        (nib.Nifti1Image, "A.NII.GZ", ">f8"),
        (nib.Nifti2Image, "a.nii.gz", "<i2"),
        (nib.Nifti1Pair, "a.hdr", ">i2"),
        (nib.Nifti2Pair, "a.img.gz", "u1"),
    ],
)
def test_nifti_as_nibabel_reads_it(tmp_path, kind, name, dtype):
    header = kind.header_class(endianness=">" if dtype[0] == ">" else "<")
    header.set_data_dtype(dtype)
    kind(VALUES / 7 - 3, OBLIQUE, header).to_filename(tmp_path / name)
    values, affine = everything(tmp_path / name)
    np.testing.assert_allclose(values, nib.load(tmp_path / name).get_fdata(), atol=1e-5)
    np.testing.assert_allclose(affine, OBLIQUE, atol=1e-5)


def test_sform_then_qform_then_an_assumption(tmp_path):
    image = nib.Nifti1Image(lobe_sh(), None)
    for change, affine, note in [
        (lambda: None, image.header.get_base_affine(), "no orientation"),
        (lambda: image.set_qform(OBLIQUE, 1), OBLIQUE, ""),
        (lambda: image.set_sform(LAS, 1), LAS, "disagree"),
    ]:
        change()
        nib.save(image, tmp_path / "a.nii")
        dataset = opened(tmp_path / "a.nii")
        np.testing.assert_allclose(dataset.field.affine, affine, atol=1e-5)
        assert note in "".join(dataset.notes) and bool(note) == bool(dataset.notes)


@pytest.mark.parametrize(
    ("name", "strides", "datatype"),
    [
        ("b.mif", "-1,2,-3,4", "float32"),
        ("b.mif", "2,-3,4,1", "float64be"),
        ("b.mif.gz", "4,-1,3,-2", "int16be"),
        ("b.mih", "-3,1,2,4", "uint8"),
        ("b.mif", "3,2,1,-4", "int64"),
        ("b.mif", "-2,1,3,4", "bit"),
    ],
)
def test_mif_as_mrtrix_writes_it(mrtrix, tmp_path, name, strides, datatype):
    expected = VALUES > 50 if datatype == "bit" else VALUES
    source = save(tmp_path / "a.nii", expected.astype(np.float32), OBLIQUE)
    scaling = ["-scaling", "-5,0.5"] if datatype == "int16be" else []
    run("mrconvert", source, tmp_path / name, "-strides", strides, "-datatype", datatype, *scaling)
    values, affine = everything(tmp_path / name)
    np.testing.assert_array_equal(values, expected)
    np.testing.assert_allclose(affine, OBLIQUE, atol=1e-4)


@given(st.permutations(range(4)), st.lists(st.booleans(), min_size=4, max_size=4))
def test_every_layout(tmp_path, ranks, backwards):
    stored = np.empty(VALUES.size, "<f4")
    strides = [np.prod([size for size, r in zip(VALUES.shape, ranks, strict=True) if r < rank]) for rank in ranks]
    for index in itertools.product(*map(range, VALUES.shape)):
        stored[int(np.where(backwards, np.subtract(VALUES.shape, index) - 1, index) @ strides)] = VALUES[index]
    layout = ",".join("+-"[back] + str(rank) for back, rank in zip(backwards, ranks, strict=True))
    name = layout.replace(",", "")  # a mapped file cannot be overwritten on Windows
    for part, half in enumerate(np.split(stored, 2) if ranks[0] == 3 else [stored]):
        if not (tmp_path / f"{name}{part}.dat").exists():
            half.tofile(tmp_path / f"{name}{part}.dat")
    files = f"file: {name}0.dat\r\n" + f"file: {name}1.dat 0\r\n" * (ranks[0] == 3)
    header = f"mrtrix image\r\nDIM: 3,4,5,6 # size\r\nvox: 1,1,1\r\nlayout: {layout}\r\ndatatype: float32le\r\n{files}"
    (tmp_path / "a.mih").write_bytes(header.encode())
    np.testing.assert_array_equal(everything(tmp_path / "a.mih")[0], VALUES)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_a_mih_header_saved_by_an_editor(tmp_path, encoding, newline):
    (tmp_path / "größe.dat").write_bytes(lobe_sh().tobytes(order="F"))
    (tmp_path / "a.mih").write_text(MIF.format("").replace(". 512", "größe.dat"), encoding, newline=newline)
    np.testing.assert_array_equal(everything(tmp_path / "a.mih")[0], lobe_sh())


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.mif", "a.mif.gz"])
@pytest.mark.parametrize("values", [VALUES, VALUES[..., 0] > 50, VALUES[..., 0].astype(int)])
def test_written_images_are_read_by_others(mrtrix, tmp_path, name, values):
    write_image(tmp_path / name, values, OBLIQUE)
    run("mrconvert", tmp_path / name, tmp_path / "b.nii")
    for path in {tmp_path / "b.nii", tmp_path / name.replace("a.mif.gz", "b.nii").replace("a.mif", "b.nii")}:
        np.testing.assert_array_equal(nib.load(path).get_fdata(), values)
        np.testing.assert_allclose(nib.load(path).affine, OBLIQUE, atol=1e-4)


def test_a_cancelled_write_leaves_the_old_file(tmp_path):
    def cancel(share):
        if share > 0.3:
            raise Cancelled

    (tmp_path / "a.nii.gz").write_text("old")
    with pytest.raises(Cancelled):
        write_image(tmp_path / "a.nii.gz", VALUES, LAS, cancel)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_resampling_matches_nibabel():
    from nibabel.processing import resample_from_to

    onto = nib.affines.from_matvec(np.diag([-0.9, 1.1, 1.3]), [18, -22, 3])
    volume = np.pad(VALUES[1:, 1:, 1:, 0] + 1, 1)  # the two differ only in the outer half voxel
    expected = resample_from_to(nib.Nifti1Image(volume, OBLIQUE), ((14, 15, 16), onto), order=0).get_fdata()
    assert np.count_nonzero(expected) > 100
    np.testing.assert_array_equal(resample_volume(volume, OBLIQUE, (14, 15, 16), onto), expected)


def test_a_mask_on_another_grid(tmp_path):
    image = save(tmp_path / "a.nii", lobe_sh())
    mask = np.zeros((8, 8, 8), np.float32)
    mask[0], mask[2] = 1, np.nan
    save(tmp_path / "m.nii", mask, nib.affines.from_matvec(np.eye(3), [-4, 0, 0]))
    assert opened(image, mask=tmp_path / "m.nii").field.mask.sum(axis=(1, 2)).tolist() == [0, 0, 6]
    far = save(tmp_path / "far.nii", mask, nib.affines.from_matvec(np.eye(3), [400, 0, 0]))
    assert refusal(image, mask=far).path == str(far)
    with pytest.raises(InputError, match="45 volumes"):
        read_volume(image)


def nifti_bytes(**fields):
    content = nib.Nifti1Image(lobe_sh(), LAS).to_bytes()
    header = nib.Nifti1Header(content[:348])
    for name, value in fields.items():
        header[name] = value
    return header.binaryblock + content[348:]


def damaged(content):
    return content[:-6] + bytes([content[-6] ^ 1]) + content[-5:]


BAD_FILES = [
    ("a.nii", lambda: b"", "empty"),
    ("a.nii", lambda: b"<html>404</html>", "not a NIfTI"),
    ("a.nii", lambda: nifti_bytes()[:200], "cut short"),
    ("a.nii", lambda: nifti_bytes()[:-1], "cut short"),
    ("a.nii.gz", lambda: gzip.compress(nifti_bytes()[:-1]), "cut short"),
    ("a.nii.gz", lambda: gzip.compress(nifti_bytes())[:-30], "cut short"),
    ("a.nii.gz", lambda: damaged(gzip.compress(nifti_bytes())), "damaged"),
    ("a.nii.gz", lambda: gzip.compress(nifti_bytes(dim=[4, 300, 300, 300, 45, 1, 1, 1])), "more than it holds"),
    ("a.nii", lambda: nifti_bytes(dim=[4, 32000, 32000, 32000, 45, 1, 1, 1]), "over the limit"),
    ("a.nii", lambda: nifti_bytes(dim=[4, 3, 0, 2, 45, 1, 1, 1]), "impossible size"),
    ("a.nii", lambda: nifti_bytes(dim=[5, 3, 3, 2, 15, 3, 1, 1]), "more than four axes"),
    ("a.nii", lambda: nifti_bytes(dim=[3, 3, 3, 2, 1, 1, 1, 1]), "single 3D image"),
    ("a.nii", lambda: nifti_bytes(datatype=32), "complex"),
    ("a.nii", lambda: nifti_bytes(srow_x=[0, 0, 0, 0]), "transform"),
    ("a.nii", lambda: nib.Nifti1Image(lobe_sh() * np.nan, LAS).to_bytes(), "no ODF"),
    ("a.hdr", nifti_bytes, "a.img, is missing"),
    ("a.mif", nifti_bytes, "not an MRtrix"),
    ("a.mif", lambda: mif_bytes(MIF.format(""))[:-1], "cut short"),
    ("a.mif", lambda: mif_bytes(MIF.format("").replace("3,3,2", "1e9,1e9,1e9")), "over the limit"),
    ("a.mif", lambda: mif_bytes(MIF.format("").replace("Float32", "CFloat32")), "complex"),
    ("a.mif", lambda: mif_bytes(MIF.format("").replace("+1", "+0")), "'layout'"),
    ("a.mih", lambda: MIF.format("").replace(". 512", "../a.dat").encode(), "another folder"),
    ("a.mih", lambda: MIF.format("").replace(". 512", "a.dat").encode(), "missing"),
    ("a.bvec", lambda: b"0 1", "half of a gradient table"),
    ("a.png", lambda: b"x", "not known"),
    *(
        (f"a.{suffix}", lambda: b"junk" * 200, "damaged")
        for suffix in ("pam5", "npy", "npz", "mat", "src.gz", "fib.gz")
    ),
]


@pytest.mark.parametrize(("name", "content", "message"), BAD_FILES)
def test_bad_files_get_their_message(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content())
    error = refusal(tmp_path / name)
    assert message in error.cause and error.path == str(tmp_path / name)


def test_missing_files_and_folders(tmp_path):
    assert "no such file" in refusal(tmp_path / "a.nii").cause
    assert "folder" in refusal(tmp_path).cause
    assert refusal(save(tmp_path / "a.nii", lobe_sh()), mask="nowhere.nii").path == "nowhere.nii"


def test_voxels_that_are_not_finite_have_no_odf(tmp_path):
    values = lobe_sh()
    values[0, 0, 0, 0], values[1, 0, 0, 7] = np.nan, np.inf
    dataset = opened(save(tmp_path / "a.nii", values), frame="voxel")
    field = dataset.field
    assert "NaN or infinite" in dataset.notes[0]
    assert field.coefficients([(0, 0, 0), (1, 0, 0), (2, 0, 0)]).any(axis=1).tolist() == [False, False, True]


def test_header_comments_go_nowhere(cli, tmp_path):
    (tmp_path / "a.mif").write_bytes(mif_bytes(MIF.format("comments: SMITH^JO (1970)\n")))
    dataset = opened(tmp_path / "a.mif")
    assert cli("reconstruct", tmp_path / "a.mif", "-o", tmp_path / "b.mif")[0] == 0
    written = (tmp_path / "b.mif").read_bytes() + (tmp_path / "b.json").read_bytes()
    assert "SMITH" not in f"{describe(dataset)}{dataset.notes}{written}"


def test_gzip_reports_progress_and_is_read_once(tmp_path):
    path = save(tmp_path / "a.nii.gz", lobe_sh(shape=(40, 40, 40)))
    shares = []
    first = open_dataset(str(path), progress=shares.append)
    assert shares == sorted(shares) and len({share for share in shares if share < 0.8}) >= 3
    path.unlink()
    assert open_dataset(str(path), InputSettings(flip="x"), previous=first).used.flip == "x"


def opens_or_explains(path, content):
    path.write_bytes(gzip.compress(content, 1))  # unpacked, so that no mapping outlives the example
    with suppress(InputError):
        field = opened(path).field
        assert np.isfinite(field.coefficients(field.masked_voxels())).all()


KEYS = st.sampled_from(["dim", "vox", "layout", "datatype", "transform", "scaling", "file", "dw_scheme", "directions"])
WORDS = st.sampled_from(["0", "1", "2", "-1", "45", "nan", "1e300", "9" * 30, "-0", "+3", "Bit", "Int8", ". 9", ""])
ENTRIES = st.builds("{}: {}\n".format, KEYS, st.lists(WORDS, max_size=5).map(",".join) | st.text(max_size=8))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=300)
@given(st.lists(st.tuples(ENTRIES, st.sampled_from([1, 3])), max_size=2), st.integers(0, 7))
def test_fuzzed_mif_headers(tmp_path, entries, dropped):
    lines = MIF.format("".join(entry * count for entry, count in entries)).split("\n")
    header = "\n".join(line for number, line in enumerate(lines) if number != dropped + 1 or entries)
    opens_or_explains(tmp_path / "a.mif.gz", header.encode().ljust(512, b"\0") + VALUES.tobytes() * 3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=300)
@given(st.dictionaries(st.integers(40, 124) | st.integers(252, 347), st.sampled_from([0, 1, 7, 127, 128, 255])))
def test_fuzzed_nifti_headers(tmp_path, changes):
    content = bytearray(nib.Nifti1Image(VALUES - 50, OBLIQUE).to_bytes())
    for place, byte in changes.items():
        content[place] = byte
    opens_or_explains(tmp_path / "a.nii.gz", bytes(content))
