import numpy as np
import pytest

from odfviewer import InputError
from odfviewer.core.sphere import unit
from odfviewer.datasets.contents.identify import identify
from odfviewer.io.settings import InputSettings
from tests.io.scans import fibre_scan, lobe_sh, save

RANDOM = np.random.default_rng(0)
PATCHES = np.kron(RANDOM.integers(0, 9, (3, 3, 3)), np.ones((5, 5, 5))).astype(np.float32)
IMAGES = {
    "atlas": [PATCHES],
    "image": [PATCHES / 10, (PATCHES > 4).astype(np.uint8), RANDOM.poisson(PATCHES * 20).astype(np.uint8)],
    "series": [RANDOM.random((4, 4, 4, 12)), RANDOM.normal(size=(4, 4, 4, 7))],
    "sticks": [
        (unit(RANDOM.normal(size=(8, 8, 8, count, 3))) / np.arange(1, count + 1)[:, None]).reshape(8, 8, 8, -1)
        for count in (1, 3, 5)
    ],
    "field": [lobe_sh(), np.tile([1.7e-3, 3e-4, 3e-4, 0, 0, 0], (3, 3, 3, 1))],
}


@pytest.mark.parametrize("suffix", [".nii", ".nii.gz"])
@pytest.mark.parametrize("kind", IMAGES)
def test_images_by_their_values(tmp_path, kind, suffix):
    assert {identify(save(tmp_path / f"a{suffix}", values)) for values in IMAGES[kind]} == {kind}


def test_files_beside_an_image_count(tmp_path):
    scan = fibre_scan(tmp_path, pair="other")
    assert identify(scan) == "field" and identify(tmp_path / "other.bvec") == "companion"
    (tmp_path / "other.bvec").unlink()
    assert identify(scan) == "series" and identify(scan, InputSettings(grad="elsewhere.b")) == "field"
    (tmp_path / "one.txt").write_text("1 Thalamus\n")
    assert identify(save(tmp_path / "one.nii", IMAGES["image"][1])) == "atlas"
    assert identify(tmp_path / "one.txt") == "companion"
    np.savetxt(tmp_path / "cloud.txt", RANDOM.normal(size=(50, 3)))
    assert identify(tmp_path / "cloud.txt") == identify("sample:demo") == "field"


def test_a_packed_fod_is_known_by_its_start(tmp_path):
    path = save(tmp_path / "a.nii.gz", lobe_sh(shape=(20, 20, 20)) * RANDOM.random((20, 20, 20, 1), np.float32))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert identify(path) == "field"


def test_what_is_nothing_is_explained(tmp_path):
    (tmp_path / "a.doc").write_text("a")
    for path in (tmp_path / "a.doc", tmp_path / "missing.tck", tmp_path):
        with pytest.raises(InputError, match=path.name):
            identify(path)


REAL = {
    "field": "brain/made_dwi.nii.gz brain/made_fod.nii.gz mrtrix/fod_template.mif.gz dsistudio/dsistudio.src.gz"
    " hardi_mdt/made_csd_crop.pam5 fibercup/acq-averaged_b-650.nii.gz",
    "image": "brain/made_fa.nii.gz brain/made_mask.nii.gz mrtrix/mask.mif",
    "atlas": "labels/aparc+aseg.mgz labels/CerebrA.nii.gz",
    "streamlines": "tracts/made_demo.trx",
    "sticks": "tracts/made_demo_slab_peaks.nii.gz tracts/made_demo_slab_fixels dsistudio/INDI_rhesus.fib.gz",
    "volume": "microct/fibers_150x150x150.tif microct",
    "companion": "labels/CerebrA.txt brain/made_dwi.bval",
}


def test_real_files(data, tmp_path):
    expected = {name: kind for kind, names in REAL.items() for name in names.split()}
    assert {name: identify(data / name) for name in expected} == expected
    for name in REAL["atlas"].split():  # without their tables too
        (alone := tmp_path / ("a." + name.partition(".")[2])).write_bytes((data / name).read_bytes())
        assert identify(alone) == "atlas"
