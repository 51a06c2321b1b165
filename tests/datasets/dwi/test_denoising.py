"""A scan with too few voxels to tell by is taken to be denoised if its name or header says so."""

import numpy as np
import pytest

from odfviewer.datasets.remarks import Remarks
from tests.io.scans import fibre_scan, opened, run, save, small_64d


def doubts_of(path, **settings):
    return [doubt for doubt in Remarks.of(opened(path, **settings).notes).doubts if "denoise" in doubt]


@pytest.mark.parametrize("name", ["dwi_den_unr_preproc", "sub-01_desc-denoised_dwi", "DWI.MPPCA"])
def test_by_its_name(tmp_path, name):
    (doubt,) = doubts_of(fibre_scan(tmp_path, name))
    assert doubt.startswith("By its name")


@pytest.mark.parametrize("name", ["dwi", "dentate_dwi", "dwi_not_denoised", "dwi_undenoised", "sub-den_dwi"])
def test_not_by_a_name_that_says_otherwise(tmp_path, name):
    assert doubts_of(fibre_scan(tmp_path, name)) == []


def test_not_where_there_is_no_test(tmp_path):
    assert doubts_of(fibre_scan(tmp_path, "dwi_denoised", count=13)) == []


def test_by_mrtrix3s_history_also_when_it_is_attached(tmp_path, mrtrix, cli):
    signals, bvals, vectors = small_64d()
    np.savetxt(tmp_path / "grad.b", np.column_stack([vectors, bvals]))
    raw, step, clean = (tmp_path / f"{name}.mif" for name in ("a", "b", "c"))
    run("mrconvert", save(tmp_path / "dwidenoise.nii", signals[:7, :7, :7]), "-grad", tmp_path / "grad.b", raw)
    run("dwidenoise", raw, step)
    run("mrconvert", step, clean)
    assert doubts_of(raw) == []  # though an argument in its history holds the word
    assert doubts_of(clean)[0].startswith("By its header")
    assert cli("reconstruct", raw, "-o", tmp_path / "fod.nii")[0] == 0
    status, _, printed = cli("inspect", tmp_path / "fod.nii", "--dwi", clean, "--voxel", 5, 5, 5)
    assert status == 0 and "went through dwidenoise" in printed
