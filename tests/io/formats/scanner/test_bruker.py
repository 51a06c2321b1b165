import re
import shutil
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from odfviewer.core.sphere import unit
from odfviewer.datasets.contents.identify import identify
from odfviewer.datasets.remarks import remarks_of
from odfviewer.io.images import read_volume
from tests.io.scans import degrees_off, fibre_signals, opened, refusal

VECTORS = unit(np.random.default_rng(0).normal(size=(20, 3)))
BVALS = np.array([25.0, 25, *[1000] * 18])
AXES = Rotation.from_euler("xyz", [20, 10, -30], degrees=True).as_matrix()  # rows: the image's axes, in LPS
TO_LPS = np.array([-1, -1, 1])


def b_matrices(vectors):
    return BVALS[:, None, None] * vectors[:, :, None] * vectors[:, None]


def write_parameters(path, **parameters):
    lines = ["##TITLE=Parameter List", "##JCAMPDX=4.24", "##DATATYPE=Parameter Values"]
    for name, value in parameters.items():
        if isinstance(value, list | np.ndarray):
            value = f"( {', '.join(map(str, np.shape(value)))} )\n" + " ".join(map(str, np.ravel(value)))
        lines.append(f"##${name}={value}")
    path.write_text("\n".join([*lines, "##END=\n"]))


def write_scan(scan, matrices_in="visu_pars", cycles=1, is_3d=False, **changes):
    """4 × 3 × 2 voxels of one fibre along FIBRE. Each frame has its own slope."""
    (image := scan / "pdata/1").mkdir(parents=True)
    frames = np.tile(fibre_signals(BVALS, VECTORS, (4, 3, 2)), cycles)
    frames = frames if is_3d else frames.reshape(4, 3, -1, order="F")
    slopes = np.linspace(0.05, 0.2, frames.shape[-1])
    (image / "2dseq").write_bytes((frames / slopes).round().astype("<i2").tobytes(order="F"))
    groups = ["(2, <FG_SLICE>, <>, 0, 2)"] * (not is_3d) + ["(20, <FG_MOVIE>, <diffusion>, 2, 0)"]
    groups += [f"({cycles}, <FG_CYCLE>, <>, 2, 0)"] * (cycles > 1)
    count, dimensions = (1, 3) if is_3d else (2, 2)
    visu = {
        "VisuVersion": 3,
        "VisuCreatorVersion": "( 65 )\n<6.0.1>",
        "VisuCoreFrameCount": len(slopes),
        "VisuCoreDim": dimensions,
        "VisuCoreSize": [4, 3, 2][:dimensions],
        "VisuCoreDimDesc": ["spatial"] * dimensions,
        "VisuCoreExtent": [2, 3, 3][:dimensions],
        "VisuCoreFrameThickness": [1],
        "VisuCoreOrientation": np.tile(AXES.ravel(), (count, 1)),
        "VisuCorePosition": np.array([[1, 2, 3] + 1.5 * k * AXES[2] for k in range(count)]),
        "VisuCoreDataOffs": 0 * slopes,
        "VisuCoreDataSlope": slopes,
        "VisuCoreWordType": "_16BIT_SGN_INT",
        "VisuCoreByteOrder": "littleEndian",
        "VisuFGOrderDescDim": len(groups),
        "VisuFGOrderDesc": groups,
        "VisuSubjectName": "( 65 )\n<Secretname>",
    }
    if matrices_in == "visu_pars":
        visu["VisuAcqDiffusionBMatrix"] = b_matrices(VECTORS * TO_LPS).reshape(-1, 9)
    write_parameters(image / "visu_pars", **visu | changes)
    method = {"PVM_DwBMatPat": b_matrices(VECTORS * TO_LPS), "PVM_DwBMat": b_matrices(VECTORS @ AXES.T)}
    write_parameters(scan / "method", **{name: value for name, value in method.items() if name == matrices_in})
    write_parameters(scan / "acqp", ACQ_grad_matrix=AXES[None])
    return scan


@pytest.mark.parametrize(
    "details",
    [{}, {"cycles": 2}, {"is_3d": True}, {"matrices_in": "PVM_DwBMatPat"}, {"matrices_in": "PVM_DwBMat"}],
    ids=str,
)
def test_a_scan_gives_its_fibre(tmp_path, details):
    dataset = opened(write_scan(tmp_path, **details), method="dti")
    field = dataset.field
    assert np.allclose(field.affine[:3], TO_LPS[:, None] * np.column_stack([AXES.T * [0.5, 1, 1.5], [1, 2, 3]]))
    assert degrees_off(field, voxel=(3, 2, 1)) < 1.5
    assert np.allclose(field.eigenvalues((3, 2, 1)), [1.7e-3, 3e-4, 3e-4], atol=3e-5)
    assert any("untested" in note for note in dataset.notes) == (details.get("matrices_in") == "PVM_DwBMat")


def test_any_part_of_a_scan_opens_it_and_the_orientation_is_always_checked(tmp_path):
    scan = write_scan(tmp_path / "7")
    for part in ("", "method", "pdata", "pdata/1", "pdata/1/2dseq", ".."):
        assert identify(scan / part) == "field"
    assert "unproven" in " ".join(remarks_of(opened(scan, orientation_check=False)).doubts)


def test_a_study_gives_a_choice(tmp_path):
    write_scan(tmp_path / "3", matrices_in="nowhere")
    write_scan(tmp_path / "10")
    assert opened(tmp_path).used.series == "10" and identify(tmp_path / "3") == "series"
    write_scan(tmp_path / "9", cycles=2)
    question = refusal(tmp_path)
    assert [label for label, _ in question.options] == [
        "Series 9: 4 × 3 × 2, 40 volumes, b = 1000",
        "Series 10: 4 × 3 × 2, 20 volumes, b = 1000",
    ]
    assert opened(tmp_path, series="9").source.volume_count == 40


def test_bad_scans(tmp_path, monkeypatch):
    assert "over the limit" in refusal(write_scan(tmp_path / "a", VisuCoreSize=[90000, 90000])).cause
    assert "7 b-matrices" in refusal(write_scan(tmp_path / "b", VisuAcqDiffusionBMatrix=np.ones((7, 9)))).cause
    scan = write_scan(tmp_path / "c")
    for name in ("2dseq", "visu_pars"):
        whole = (file := scan / "pdata/1" / name).read_bytes()
        file.write_bytes(whole[: len(whole) // 4])
        assert "cut short" in refusal(scan).cause
        file.unlink()
        assert f"pdata/1/{name} is missing" in refusal(scan).cause
        file.write_bytes(whole)
    monkeypatch.setitem(sys.modules, "brukerapi.dataset", None)
    assert "pip install brukerapi" in refusal(scan).fix


@pytest.mark.parametrize("name, count", [("pv360_1shell", 35), ("pv360_2shell", 65)])
def test_real_headers_agree_with_their_own_matrices_in_image_axes(data, tmp_path, name, count):
    scan = shutil.copytree(data / "bruker" / name, tmp_path / "scan", copy_function=shutil.copyfile)
    (scan / "pdata/1").chmod(0o700)
    np.full((count, 5, 128, 128), 100, "<i2").tofile(scan / "pdata/1/2dseq")
    source = opened(scan, method="dti").source
    text = re.search(r"PVM_DwBMatImag=\(.*?\)(.*?)(##|\$\$)", (scan / "method").read_text(), re.DOTALL)[1]
    matrices = np.array(text.split(), float).reshape(-1, 3, 3)
    in_image = source.gradients.vectors @ unit(source.affine[:3, :3].T).T
    assert source.shape == (128, 128, 5) and np.allclose(source.gradients.bvals, np.trace(matrices, 0, 1, 2))
    assert np.allclose(np.abs(np.sum(in_image * np.linalg.eigh(matrices)[1][..., -1], axis=1)), 1)


def test_a_real_scan_is_a_layer(data):
    scan = data / "bruker/pv5_banana"
    stored = np.fromfile(scan / "pdata/1/2dseq", "<i2").reshape(5, 64, 80).T
    volume = read_volume(scan)
    assert identify(scan) == "image" and np.allclose(volume.values, stored * 11.0270188718677)
    assert np.allclose(volume.affine[:3], [[-0.55, 0, 0, 22], [0, -0.6875, 0, 21.2], [0, 0, 2, -4]])
