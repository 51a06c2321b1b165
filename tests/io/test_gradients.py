import shutil

import numpy as np
import pytest

from odfviewer.io.files.errors import ChoiceNeeded
from odfviewer.io.files.quoting import shell_command
from odfviewer.io.gradients.tables import read_bvals, read_bvecs, read_table
from tests.io.scans import degrees_off, fibre_scan, fibre_signals, lobe_sh, opened, refusal, save

# files: volumes, b0s, highest b
REAL_TABLES = {
    ("bids_ds000117.bval", "bids_ds000117.bvec"): (65, 1, 1000),
    ("dcm2niix_2022_tabs.bval", "dcm2niix_2022_tabs.bvec"): (21, 1, 2000),
    ("dcm2niix_philips.bval", "dcm2niix_philips.bvec"): (17, 5, 1000),
    ("dmipy_bvals_hcp_wu_minn.txt", "dmipy_bvecs_hcp_wu_minn.txt"): (288, 18, 3000),
    ("dmipy_camino_hcp.scheme1",): (288, 18, 3000),
    ("dipy_dsi515_b_table.txt",): (515, 1, 11538),
    ("dipy_gtab_isbi2013_2shell.txt",): (64, 1, 2500),
    ("dsistudio_GRID101.txt",): (102, 1, 4000),
    ("made_mrtrix303_comment.b",): (102, 1, 4065),
    ("mrtrix_grad.b",): (104, 6, 3000),
    ("philips_scanner_table.txt",): (17, 5, 1000),
}


@pytest.mark.parametrize("names", REAL_TABLES, ids=lambda names: names[0])
def test_real_tables_give_back_the_fibre(data, tmp_path, names):
    paths = [str(data / "gradients" / name) for name in names]
    files = dict(zip(("bval", "bvec") if len(paths) == 2 else ("grad",), paths, strict=True))
    bvals, vectors = (read_bvals(paths[0]), read_bvecs(paths[1])) if len(paths) == 2 else read_table(paths[0])
    dataset = opened(save(tmp_path / "a.nii", fibre_signals(bvals, vectors)), frame="world", **files)
    table = dataset.scan.gradients
    assert (len(table), table.is_b0.sum(), table.bvals.max()) == pytest.approx(REAL_TABLES[names], rel=2e-3)
    assert degrees_off(dataset.field) < 4


def test_no_real_table_is_left_untested(data):
    assert {path.name for path in (data / "gradients").iterdir()} == {name for names in REAL_TABLES for name in names}


def test_camino_scheme_equals_its_fsl_pair(data):
    bvals, vectors = read_table(str(data / "gradients/dmipy_camino_hcp.scheme1"))
    np.testing.assert_allclose(bvals, np.loadtxt(data / "gradients/dmipy_bvals_hcp_wu_minn.txt"), rtol=1e-3)
    np.testing.assert_allclose(vectors, np.loadtxt(data / "gradients/dmipy_bvecs_hcp_wu_minn.txt"))


@pytest.fixture
def scan(tmp_path):
    """The image, and its table as world x y z b."""
    image = fibre_scan(tmp_path, pair="other")
    return image, np.column_stack(
        [np.loadtxt(tmp_path / "other.bvec").T * [-1, 1, 1], np.loadtxt(tmp_path / "other.bval")]
    )


LAYOUTS = {
    "x y z b": lambda t: t,
    "b x y z": lambda t: np.roll(t, 1, axis=1),
    "in columns": lambda t: t.T,
    "length is b": lambda t: t[:, :3] * t[:, 3:],
    "row numbers": lambda t: np.column_stack([np.arange(len(t)), t]),
    "s/m²": lambda t: t * [1, 1, 1, 1e6],
    "ms/µm²": lambda t: t * [1, 1, 1, 1e-3],
    "NaN vector": lambda t: np.vstack([[np.nan] * 3 + [0], t[1:]]),
    "NaN row": lambda t: np.vstack([[np.nan] * 4, t[1:]]),
    "b0 with a vector": lambda t: np.vstack([[1, 0, 0, 24.7], t[1:]]),
    "jitter": lambda t: t + np.outer(15 * np.sin(np.arange(len(t))), [0, 0, 0, 1]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_one_table(scan, tmp_path, layout):
    image, table = scan
    np.savetxt(tmp_path / "t.txt", LAYOUTS[layout](table))
    dataset = opened(image, grad=tmp_path / "t.txt", method="dti")
    assert dataset.shells == (pytest.approx((1000, 32), abs=2),)
    assert degrees_off(dataset.field) < 2


def test_directions_alone_take_their_b_from_the_shell(scan, tmp_path):
    image, table = scan
    np.savetxt(tmp_path / "t.txt", table[:, :3])
    assert refusal(image, grad=tmp_path / "t.txt").ask_for == ("bval",)
    assert degrees_off(opened(image, grad=tmp_path / "t.txt", shell=1000).field) < 2


def test_a_trace_volume_is_left_out(scan, tmp_path):
    table = np.insert(scan[1], 5, [0, 0, 0, 1000], axis=0)
    np.savetxt(tmp_path / "trace.b", table)
    dataset = opened(save(tmp_path / "trace.nii", fibre_signals(table[:, 3], table[:, :3])))
    assert "trace images, were left out: 5." in dataset.notes[0]
    np.testing.assert_allclose(dataset.field.eigenvalues((0, 0, 0)), [1.7e-3, 3e-4, 3e-4], rtol=1e-2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t[1:], "32 directions, but dwi.nii.gz has 33 volumes"),
        (lambda t: t * [1, 1, 1, 0], "No volume has"),
        (lambda t: np.vstack([t[:-1], [1, 0, 0, np.nan]]), "volume 32 is nan"),
        (lambda t: t[:, :2], "not a gradient table"),
        (lambda t: t[:, 1:], "not a gradient table"),
    ],
)
def test_bad_tables(scan, tmp_path, change, message):
    np.savetxt(tmp_path / "t.b", change(scan[1]))
    error = refusal(scan[0], grad=tmp_path / "t.b")
    assert message in error.cause and error.path.endswith("t.b")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_scan_with_voxels_that_are_not_finite(scan, tmp_path):
    table = scan[1]
    signals = fibre_signals(table[:, 3], table[:, :3])
    signals[0, 0, 0, 0], signals[1, 0, 0, 9] = np.nan, np.inf
    np.savetxt(tmp_path / "a.b", table)
    dataset = opened(save(tmp_path / "a.nii", signals))
    assert "NaN or infinite" in dataset.notes[0]
    assert dataset.field.coefficients([(0, 0, 0), (1, 0, 0), (2, 0, 0)]).any(axis=1).tolist() == [False, False, True]
    assert degrees_off(dataset.field, voxel=(2, 0, 0)) < 2


def test_exchanged_flags(scan, tmp_path):
    assert "b-vectors" in refusal(scan[0], bval=tmp_path / "other.bvec", bvec=tmp_path / "other.bval").cause


def test_a_lone_pair_is_offered_not_taken(scan):
    question = refusal(scan[0])
    assert isinstance(question, ChoiceNeeded) and "--bval" in question.fix
    ((label, changes),) = question.options
    assert label == "Use other.bval and other.bvec"
    assert degrees_off(opened(scan[0], **changes).field) < 2


def test_the_offer_with_the_likeliest_name_comes_first(tmp_path):
    (folder := tmp_path / "my scans").mkdir()
    fibre_scan(folder, pair="b1500")
    error = refusal(fibre_scan(folder, "acq_b-650", pair="b650"))
    assert [label for label, _ in error.options] == ["Use b650.bval and b650.bvec", "Use b1500.bval and b1500.bvec"]
    assert shell_command(["--bval", str(folder / "b650.bval")]) in error.fix


def test_a_pair_with_suffixes_in_capitals(tmp_path):
    image = fibre_scan(tmp_path)
    for name in ("bval", "bvec"):
        (tmp_path / f"dwi.{name}").rename(tmp_path / f"dwi.{name.upper()}")
    assert degrees_off(opened(image).field) < 2


def test_a_table_opened_as_a_point_cloud_says_so(scan, tmp_path):
    np.savetxt(tmp_path / "t.txt", scan[1][1:, :3] * np.tile([[1000], [2500]], (16, 1)))
    assert "gradient table" in opened(tmp_path / "t.txt").notes[0]


def test_half_a_pair(tmp_path):
    image = fibre_scan(tmp_path)
    shutil.move(tmp_path / "dwi.bvec", tmp_path / "rotated.txt")
    assert refusal(image).ask_for == ("bvec",)
    assert opened(image, bvec=tmp_path / "rotated.txt").used.bval.endswith("dwi.bval")


def test_sh_beside_the_table_of_its_scan(tmp_path):
    fibre_scan(tmp_path)
    image = save(tmp_path / "dwi.nii", lobe_sh())
    assert "--content sh" in refusal(image).fix
    assert degrees_off(opened(image, content="sh").field) < 2


def test_hcp_layout(tmp_path):
    image = fibre_scan(tmp_path, "data")
    for name in ("bval", "bvec"):
        shutil.move(tmp_path / f"data.{name}", tmp_path / f"{name}s")
    assert degrees_off(opened(image).field) < 2


def test_bids_inheritance(tmp_path):
    folder = tmp_path / "sub-01" / "dwi"
    folder.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "acq-other_dwi.bval").write_text("0")
    image = shutil.move(fibre_scan(tmp_path), folder / "sub-01_acq-a_dwi.nii.gz")
    shutil.copy(tmp_path / "dwi.bvec", folder / "sub-01_dwi.bvec")
    used = opened(image).used
    assert (used.bval, used.bvec) == (str(tmp_path / "dwi.bval"), str(folder / "sub-01_dwi.bvec"))


@pytest.mark.parametrize("count", [45, 66])
def test_a_dwi_with_as_many_volumes_as_sh(tmp_path, count):
    image = fibre_scan(tmp_path, count=count)
    assert opened(image).used.content == "dwi"
    assert opened(save(tmp_path / "fod.nii", lobe_sh())).used.content == "sh"
    renamed = shutil.move(image, tmp_path / "scan.nii.gz")
    assert [set(changes) for _, changes in refusal(renamed).options] == [{"bval", "bvec"}, {"content"}]
