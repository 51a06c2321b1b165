import gzip
import json
import tracemalloc
import zipfile

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.errors import Cancelled, InputError
from odfviewer.io.layers.streamlines import read_streamlines

AFFINE = np.array([[0, -2, 0, 40], [1.5, 0, 0, -30], [0, 0, 3, 7], [0, 0, 0, 1]])
SUFFIXES = (".tck", ".trk", ".trk.gz", ".trx")


def some_lines(count=30, length=None):
    random = np.random.default_rng(0)
    return [random.normal(0, 20, (length or random.integers(2, 40), 3)).astype(np.float32) for _ in range(count)]


def write(path, lines, old_offsets=False):
    if path.suffix == ".trx":
        offsets = np.cumsum([0, *map(len, lines)]).astype("<u8")
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED if old_offsets else zipfile.ZIP_STORED) as archive:
            archive.writestr("header.json", json.dumps({"NB_VERTICES": int(offsets[-1]), "NB_STREAMLINES": len(lines)}))
            archive.writestr("positions.3.float32", b"".join(line.tobytes() for line in lines))
            archive.writestr("offsets.uint64", (offsets[:-1] if old_offsets else offsets).tobytes())
    elif path.suffix == ".gz":
        path.write_bytes(gzip.compress(write(path.with_suffix(""), lines).read_bytes()))
    else:
        grid = {"voxel_to_rasmm": AFFINE, "voxel_sizes": (1.5, 2, 3), "dimensions": (9, 8, 7), "voxel_order": "ALS"}
        tractogram = nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4))
        nib.streamlines.save(tractogram, str(path), header=grid if path.suffix == ".trk" else None)
    return path


@pytest.mark.parametrize(("suffix", "old_offsets"), [*((suffix, False) for suffix in SUFFIXES), (".trx", True)])
def test_every_format_gives_the_world_coordinates(tmp_path, suffix, old_offsets):
    lines = some_lines()
    read = read_streamlines(write(tmp_path / f"a{suffix}", lines, old_offsets))
    assert read.points.dtype == np.float32 and read.total == len(read) == 30 and read.notes == ()
    assert np.diff(read.offsets).tolist() == [len(line) for line in lines]
    np.testing.assert_allclose(read.points, np.vstack(lines), atol=1e-4)


def test_real_files_agree(data):
    first, *others = (read_streamlines(data / f"tracts/made_demo{suffix}") for suffix in (".tck", ".trk", ".trx"))
    for other in others:
        assert np.array_equal(other.offsets, first.offsets) and len(other) == 1000
        np.testing.assert_allclose(other.points, first.points, atol=1e-3)
    old = read_streamlines(data / "tracts/dpsv_old_layout.trx")
    with zipfile.ZipFile(data / "tracts/dpsv_old_layout.trx") as archive:
        heights = np.frombuffer(archive.read("dpv/z.float32"), "<f4")
    assert len(old) == 460 and np.allclose(old.points[:, 2], heights, atol=0.1)
    assert len(read_streamlines(data / "tracts/tract.SLF1_R.tck")) == 13


@pytest.mark.parametrize("suffix", [".tck", ".trk", ".trx"])
def test_a_large_file_is_thinned_evenly_in_bounded_memory(tmp_path, suffix):
    lines = some_lines(3000, 1000)
    path = write(tmp_path / f"a{suffix}", lines)
    tracemalloc.start()
    read = read_streamlines(path, most_points=100_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * path.stat().st_size
    assert read.total == 3000 and "one streamline in 32 was kept, 94 of 3,000" in read.notes[0]
    np.testing.assert_allclose(read.points, np.vstack(lines[::32]), atol=1e-4)


@pytest.mark.parametrize("suffix", SUFFIXES[1:])
def test_a_file_that_is_cut_short_anywhere_is_refused(tmp_path, suffix):
    path = write(tmp_path / f"a{suffix}", some_lines(4, 5))
    whole = path.read_bytes()
    for size in (0, 3, 20, *range(len(whole) - 200, len(whole) - 12, 4)):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError) as caught:
            read_streamlines(path)
        assert caught.value.path == str(path) and caught.value.fix


@pytest.mark.parametrize("suffix", [".tck", ".trk", ".trx"])
def test_a_file_with_no_streamlines_says_so(tmp_path, suffix):
    with pytest.raises(InputError, match="no streamline"):
        read_streamlines(write(tmp_path / f"a{suffix}", []))


def test_unusable_streamlines_are_left_out_with_a_note(tmp_path):
    lines = some_lines(5, 4)
    lines[1], lines[3][2, 1] = lines[1][:1], np.inf
    read = read_streamlines(write(tmp_path / "a.trx", lines))
    assert np.array_equal(read.points, np.vstack(lines[::2])) and read.total == 5
    assert "single point" in read.notes[0] and "infinite" in read.notes[1]


def test_a_trk_with_no_transform_gets_a_note(tmp_path):
    path = write(tmp_path / "a.trk", some_lines())
    content = bytearray(path.read_bytes())
    content[440:504] = bytes(64)
    path.write_bytes(content)
    assert "may be misplaced" in read_streamlines(path).notes[0]


@pytest.mark.parametrize("order", ["ALS", "LPS", "SRA"])
def test_a_trk_with_no_transform_is_placed_by_its_reference(tmp_path, order):
    voxels, shape, sizes = np.array([[1.0, 2, 3], [4, 5, 6]]), np.array([9, 8, 7]), np.array([1.5, 2, 3])
    axes, stored = {"ALS": ([0, 1, 2], voxels), "LPS": ([1, 0, 2], [[2, 7, 3], [5, 4, 6]])}.get(
        order, ([2, 1, 0], [[3, 5, 1], [6, 2, 4]])
    )
    header = bytearray(write(tmp_path / "a.trk", [voxels]).read_bytes()[:1004])
    header[6:24] = shape[axes].astype("<i2").tobytes() + sizes[axes].astype("<f4").tobytes()
    header[440:504], header[948:951] = bytes(64), order.encode()
    (tmp_path / "a.trk").write_bytes(header + ((np.array(stored) + 0.5) * sizes[axes]).astype("<f4").tobytes())
    read = read_streamlines(tmp_path / "a.trk", reference=((9, 8, 7), AFFINE))
    np.testing.assert_allclose(read.points, nib.affines.apply_affine(AFFINE, voxels), atol=1e-3)
    with pytest.raises(InputError, match="unlike the reference"):
        read_streamlines(tmp_path / "a.trk", reference=((9, 9, 9), AFFINE))


@pytest.mark.parametrize(("word", "dtype"), [("Float64LE", "<f8"), ("Float64BE", ">f8"), ("Float32BE", ">f4")])
def test_a_tck_of_any_type_may_be_packed_or_cut_short(tmp_path, word, dtype):
    lines = some_lines(3, 5)
    points = np.vstack([*(np.vstack([line, [np.nan] * 3]) for line in lines), [np.inf] * 3]).astype(dtype)
    whole = f"mrtrix tracks\ndatatype: {word}\ncount: 3\nfile: . 99\nEND\n".encode().ljust(99) + points.tobytes()
    (tmp_path / "a.tck.gz").write_bytes(gzip.compress(whole))
    read = read_streamlines(tmp_path / "a.tck.gz")
    assert np.array_equal(read.points, np.vstack(lines)) and read.notes == ()
    (tmp_path / "a.tck").write_bytes(whole[:-55])
    read = read_streamlines(tmp_path / "a.tck")
    assert np.array_equal(read.points, np.vstack(lines[:2])) and "2 of its 3" in read.notes[0]


def test_a_trx_may_be_a_folder(tmp_path):
    with zipfile.ZipFile(write(tmp_path / "a.trx", some_lines())) as archive:
        archive.extractall(tmp_path / "b")
    assert np.array_equal(read_streamlines(tmp_path / "b").points, np.vstack(some_lines()))


def test_reading_can_be_cancelled(tmp_path):
    def cancel(share):
        raise Cancelled

    with pytest.raises(Cancelled):
        read_streamlines(write(tmp_path / "a.tck", some_lines()), cancel)
