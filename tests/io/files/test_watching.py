"""A file that is written again while it is open."""

import os
import pickle

import numpy as np
import pytest

from odfviewer.core.parallel import no_progress
from odfviewer.datasets.opening import open_dataset
from odfviewer.io.files.errors import FileChanged
from odfviewer.workflows.structure.plan import make_plan
from odfviewer.workflows.structure.run import write_structure
from odfviewer.workflows.structure.settings import StructureSettings
from tests.cli.volumes import fibers, nifti, slices
from tests.datasets.test_large_files import SH, WRITERS
from tests.io.scans import opened, save

LAST = (19, 21, 32)


def write_in_place(path, content):
    """With a later time, since a file system's clock may be coarser than a test."""
    before = path.stat().st_mtime_ns
    path.write_bytes(content)
    os.utime(path, ns=(before + 10**9,) * 2)


def save_mih(path, values):
    dim = ",".join(map(str, values.shape))
    path.write_text(f"mrtrix image\ndim: {dim}\nvox: 2,2,2\nlayout: +0,+1,+2,+3\ndatatype: Float32LE\nfile: a.dat\n")
    path.with_suffix(".dat").write_bytes(values.T.tobytes())


@pytest.mark.parametrize("share", [0.01, 1])
@pytest.mark.parametrize("name", [*WRITERS, "a.mih"])
def test_every_read_notices(tmp_path, name, share):
    (WRITERS | {"a.mih": save_mih})[name](tmp_path / name, SH)
    dataset = opened(tmp_path / name, basis="mrtrix3", frame="world")
    source, data = dataset.source, tmp_path / {"a.hdr": "a.img", "a.mih": "a.dat"}.get(name, name)
    assert source.changed_file() is None
    write_in_place(data, bytes(int(share * data.stat().st_size)))
    assert source.changed_file() == str(data)
    for read in (
        lambda: dataset.field.coefficients(LAST),
        lambda: source.volume(44),
        lambda: source.plane(2, 32, 44),
        lambda: list(source.pieces([44], no_progress)),
    ):
        with pytest.raises(FileChanged) as caught:
            read()
        assert pickle.loads(pickle.dumps(caught.value)).path == str(data)


def test_a_changed_header_of_a_pair_is_noticed(tmp_path):
    dataset = opened(path := save(tmp_path / "a.hdr", SH))
    write_in_place(path, path.read_bytes())
    with pytest.raises(FileChanged, match=r"a\.hdr"):
        dataset.field.coefficients(LAST)


def test_a_moved_file_is_still_watched(tmp_path):
    dataset = opened(save(tmp_path / "a.nii", SH))
    moved = (tmp_path / "a.nii").rename(tmp_path / "b.nii")
    np.testing.assert_array_equal(dataset.field.coefficients(LAST), SH[LAST])
    write_in_place(moved, b"short")
    with pytest.raises(FileChanged):
        dataset.field.coefficients(LAST)


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_a_replaced_file_reads_as_it_was_and_is_not_used_again(tmp_path, name):
    first = opened(save(tmp_path / name, SH))
    assert open_dataset(first.input, previous=first).source is first.source
    save(tmp_path / f"new{name}", 2 * SH).replace(tmp_path / name)
    assert first.source.changed_file() == first.input
    np.testing.assert_array_equal(first.field.coefficients(LAST), SH[LAST])
    np.testing.assert_array_equal(open_dataset(first.input, previous=first).field.coefficients(LAST), 2 * SH[LAST])


def test_a_volume_that_changes_gives_no_mixture(tmp_path):
    settings = StructureSettings(sigma_d=2, sigma_n=2, block="12", voxel_size="2", lmax=2)
    plan = make_plan(path := nifti(tmp_path / "v.nii", fibers()), settings)
    write_in_place(path, path.read_bytes())
    with pytest.raises(FileChanged):
        plan.read_block((0, 0, 0))

    def rewrite_a_slice(_share):
        write_in_place(folder / "scan2_3.tif", (folder / "scan2_4.tif").read_bytes())

    plan = make_plan(folder := slices(tmp_path / "v", fibers()), settings)
    with pytest.raises(FileChanged):
        write_structure(tmp_path / "odf.nii", plan, progress=rewrite_a_slice)
