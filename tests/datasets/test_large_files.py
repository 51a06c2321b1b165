"""Uncompressed files are mapped, and opening one touches little of it."""

import mmap

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from odfviewer.core.errors import Cancelled
from odfviewer.datasets import stored_odfs
from odfviewer.datasets.opening import open_dataset
from odfviewer.io import source
from odfviewer.io.images import write_image
from odfviewer.io.source import Source
from tests.io.scans import LAS, fibre_scan, fibre_signals, opened, save

SH = np.random.default_rng(0).normal(size=(20, 22, 40, 45)).astype(np.float32)
SH[:3] = SH[:, :, 33:] = 0


def save_interleaved(path, values):
    dim = ",".join(map(str, values.shape))
    header = f"mrtrix image\ndim: {dim}\nvox: 2,2,2\nlayout: +1,+2,+3,+0\ndatatype: Float32LE\nfile: . 256\nEND\n"
    path.write_bytes(header.encode().ljust(256, b"\0") + values.transpose(2, 1, 0, 3).tobytes())
    return path


def save_mat73(path, values):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["sh"] = values.T


def save_pam(path, values):
    with h5py.File(path, "w") as file:
        file["pam/sphere_vertices"], file["pam/shm_coeff"] = np.eye(3), values.astype(">f8")


WRITERS = {
    "a.nii": save,
    "a.hdr": save,
    "a.mif": lambda path, values: write_image(path, values, LAS),
    "interleaved.mif": save_interleaved,
    "a.npy": np.save,
    "a.npz": lambda path, values: np.savez(path, affine=LAS, sh=values),
    "fortran.npz": lambda path, values: np.savez(path, sh=np.asfortranarray(values)),
    "v5.mat": lambda path, values: savemat(path, {"sh": values}),
    "v73.mat": save_mat73,
    "a.pam5": save_pam,
}


@pytest.mark.parametrize("name", WRITERS)
def test_uncompressed_files_are_mapped(tmp_path, name):
    WRITERS[name](tmp_path / name, SH)
    dataset = opened(tmp_path / name, basis="mrtrix3", frame="world")
    owner = dataset.source.values
    while isinstance(owner, np.ndarray):
        owner = owner.base
    assert isinstance(owner, mmap.mmap)
    np.testing.assert_array_equal(dataset.field.mask, SH.any(axis=3))
    np.testing.assert_array_equal(dataset.field.coefficients(np.moveaxis(np.indices(SH.shape[:3]), 0, -1)), SH)


@pytest.fixture
def sizes_read(monkeypatch):
    sizes, scaled = [], Source._scaled
    monkeypatch.setattr(Source, "_scaled", lambda self, stored: sizes.append(stored.size) or scaled(self, stored))
    return sizes


def test_opening_sh_takes_one_volume_and_one_slice(tmp_path, sizes_read):
    opened(save(tmp_path / "a.nii", SH))
    assert 0 < sum(sizes_read) <= SH[..., 0].size + SH[:, :, 0].size + SH[:, :, 0, 0].size


def test_opening_a_dwi_takes_its_b0_and_a_few_slices(tmp_path, sizes_read):
    fibre_scan(tmp_path, pair="big")
    signals = fibre_signals(np.loadtxt(tmp_path / "big.bval"), np.loadtxt(tmp_path / "big.bvec").T, (70, 70, 50))
    opened(save(tmp_path / "big.nii", signals))
    assert 0 < sum(sizes_read) <= signals[..., 0].size + signals[:, :, :8].size  # for the response, and the noise


def test_an_interleaved_file_is_searched_in_slabs_that_can_be_cancelled(tmp_path, monkeypatch, sizes_read):
    def cancel(share):
        if share > 0.85:
            raise Cancelled

    monkeypatch.setattr(source, "_SLAB_BYTES", SH.nbytes // 6)
    path = save_interleaved(tmp_path / "a.mif", SH)
    with pytest.raises(Cancelled):
        open_dataset(str(path), progress=cancel)
    assert 0 < sum(sizes_read[2:]) < SH[..., 0].size / 2
    np.testing.assert_array_equal(opened(path).field.mask, SH.any(axis=3))


def test_a_mask_spares_that_search(tmp_path, monkeypatch, sizes_read):
    monkeypatch.setattr(stored_odfs, "_SCANNED_BYTES", SH.nbytes // 2)
    path, mask = save_interleaved(tmp_path / "a.mif", SH), SH[..., 1] > 0
    save(tmp_path / "mask.nii", mask.astype(np.uint8), opened(path).field.affine)
    sizes_read.clear()
    np.testing.assert_array_equal(opened(path, mask=tmp_path / "mask.nii", content="sh").field.mask, mask)
    assert sizes_read[0] == mask.size and sum(sizes_read[1:]) <= 1800  # a sample, to check the overlap


def test_the_mean_b0_of_an_interleaved_scan(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_SLAB_BYTES", 1)
    table = np.vstack(
        [np.zeros((2, 4)), np.column_stack([np.vstack([np.eye(3), 0.5**0.5 * (1 - np.eye(3))]), [1e3] * 6])]
    )
    np.savetxt(tmp_path / "a.b", table)
    signals = 100 + np.abs(SH[3:8, :4, :6, :8])
    dataset = opened(save_interleaved(tmp_path / "a.mif", signals))
    np.testing.assert_allclose(dataset.anatomy.values, signals[..., :2].mean(axis=3), rtol=1e-6)
