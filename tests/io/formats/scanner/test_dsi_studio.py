"""DSI Studio's .sz and .fz, made here from their description and from real files in the older formats."""

import gzip
import struct

import numpy as np
import pytest

from odfviewer.core.sphere import unit
from odfviewer.datasets.contents.identify import identify
from odfviewer.datasets.remarks import remarks_of
from odfviewer.io.formats.scanner.dsi_sphere import default_vertices
from tests.io.dsi_files import in_bytes, newer_format, read_matrices, write_matrices
from tests.io.scans import FIBRE, degrees_off, fibre_signals, lobe, opened, refusal

TO_LPS = [-1, -1, 1]
MASK = np.arange(24).reshape(12, 2, order="F") % 5 > 0
GRID = {"dimension": np.array([4, 3, 2], np.int32), "voxel_size": np.full(3, 2.0), "mask": MASK.astype(np.uint8)}


def scan(path, **changes):
    vectors = np.vstack([np.zeros(3), unit(np.random.default_rng(0).normal(size=(30, 3)))])
    bvals = 1000.0 * vectors.any(axis=1)
    signals = fibre_signals(bvals, vectors, (24,)) * np.linspace(1, 2, 24)[:, None]
    images = {f"image{number}": volume for number, volume in enumerate(signals.T)}
    table = {"b_table": np.vstack([bvals, (vectors * TO_LPS).T])}
    return write_matrices(path, newer_format(GRID | table | images, MASK) | changes)


def test_a_scan(tmp_path):
    dataset = opened(scan(tmp_path / "a.sz"), method="dti", orientation_check=False)
    assert np.array_equal(dataset.field.mask.ravel(order="F"), MASK.ravel(order="F"))
    assert degrees_off(dataset.field, voxel=(1, 0, 0)) < 1.5 and identify(tmp_path / "a.sz") == "field"
    assert "unproven" in " ".join(remarks_of(dataset).doubts)


def test_odfs_with_an_empty_one_among_them(tmp_path):
    odfs = np.tile(lobe(default_vertices()[:321], FIBRE * TO_LPS)[:, None], MASK.sum())
    odfs[:, 1] = 0
    peaks = GRID | in_bytes("fa0", odfs.max(axis=0)[None])
    blocks = in_bytes("odf0", odfs[:, :10]) | in_bytes("odf1", odfs[:, 10:])
    field = opened(path := write_matrices(tmp_path / "a.fz", peaks | blocks)).field
    assert field.mask[:, 0, 0].tolist() == [False, True, False, True] and identify(path) == "field"
    vertices = default_vertices()
    assert abs(vertices[field.sample((3, 2, 1), vertices).argmax()] @ FIBRE) > np.cos(np.radians(6))
    assert identify(write_matrices(path, peaks)) == "sticks" and "Open the .sz" in refusal(path).fix


@pytest.mark.parametrize("share", [0.02, 0.3, 0.6, 0.97])
def test_a_file_cut_short(tmp_path, share):
    packed = scan(path := tmp_path / "a.sz").read_bytes()
    plain = gzip.decompress(packed)
    for content in (packed[: int(share * len(packed))], gzip.compress(plain[: int(share * len(plain))])):
        path.write_bytes(content)
        refusal(path)


def test_a_file_that_claims_too_much(tmp_path):
    assert "over the limit" in refusal(scan(tmp_path / "a.sz", dimension=np.full(3, 9000, np.int32))).cause
    (tmp_path / "a.fz").write_bytes(gzip.compress(struct.pack("<5I", 10, 2**30, 2**30, 0, 4) + b"fa0\0"))
    assert "cut short" in refusal(tmp_path / "a.fz").cause


def test_a_real_scan_in_the_newer_format(data, tmp_path):
    older = opened(data / "dsistudio/dsistudio.src.gz", method="dti").field
    mask = older.mask.reshape(-1, older.shape[2], order="F")
    path = write_matrices(tmp_path / "a.sz", newer_format(read_matrices(data / "dsistudio/dsistudio.src.gz"), mask))
    newer = opened(path, method="dti")
    voxels = np.argwhere(older.mask & newer.field.mask)[::50]
    assert np.median(np.abs(newer.field.eigenvalues(voxels) / (older.eigenvalues(voxels) + 1e-9) - 1)) < 0.02
    assert "The orientation was checked" in " ".join(remarks_of(newer).notes) and not remarks_of(newer).doubts
