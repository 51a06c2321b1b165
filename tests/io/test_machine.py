"""Permissions, a cache that cannot be written, and HDF5 files that make their library loop."""

import os
import struct
import subprocess
import sys

import h5py
import numpy as np
import pytest

from odfviewer.io.files.atomic import atomic_path
from tests.io.scans import lobe_sh, opened, refusal

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's modes and resource limits")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o640])
def test_a_rewritten_file_keeps_its_permissions_and_is_never_more_open(tmp_path, mode):
    (path := tmp_path / "a.txt").write_text("old")
    usual = path.stat().st_mode
    path.chmod(mode)
    with atomic_path(path) as partial:
        partial.write_text("new")
        assert not partial.stat().st_mode & 0o077
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", mode)
    with atomic_path(tmp_path / "b.txt"):
        pass
    assert (tmp_path / "b.txt").stat().st_mode == usual


KERNEL = """
import pathlib, resource, sys
from odfviewer.core.parallel import kernel

def double(x):
    return 2 * x

print(kernel()(double)(1))
for index in pathlib.Path("cache").rglob("*.nbi"):
    index.write_bytes(b"cut")
    print(kernel()(double)(2))
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
print(kernel()(double)(1.5))
"""


def test_a_damaged_cache_and_a_full_quota_only_cost_time(tmp_path):
    (tmp_path / "program.py").write_text(KERNEL)
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": paths}
    result = subprocess.run([sys.executable, "program.py"], cwd=tmp_path, env=environment, capture_output=True)
    assert result.stdout.split() == [b"2", b"4", b"3.0"], result.stderr


def chunked_pam(path, values):
    with h5py.File(path, "w") as file:
        file["pam/sphere_vertices"] = np.eye(3)
        file.create_dataset("pam/shm_coeff", data=values, chunks=(1, 1, 1, 45), compression="gzip")
    return path


def test_a_chunked_file_arrives_whole(tmp_path):
    values = lobe_sh(shape=(5, 4, 6)) * np.arange(1, 121).reshape(5, 4, 6, 1)
    np.testing.assert_array_equal(opened(chunked_pam(tmp_path / "a.pam5", values)).source.values, values)


@pytest.mark.parametrize("name", ["a.pam5", "a.mat"])
def test_a_heap_that_points_to_itself_is_refused(tmp_path, name):
    content = bytearray(chunked_pam(tmp_path / name, lobe_sh()).read_bytes())
    _, free, data = struct.unpack_from("<QQQ", content, content.index(b"HEAP") + 8)
    struct.pack_into("<Q", content, data + free, free)  # the first free block is its own successor
    (tmp_path / name).write_bytes(content)
    assert "damaged" in refusal(tmp_path / name).cause


def test_a_size_that_the_file_cannot_hold_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.pam5", "w") as file:
        file["pam/sphere_vertices"] = np.eye(3)
        file.create_dataset("pam/shm_coeff", (400, 400, 400, 45), np.float32, chunks=True)
    assert "damaged" in refusal(tmp_path / "a.pam5").cause
