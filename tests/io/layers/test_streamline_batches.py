import tracemalloc

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.errors import Cancelled, InputError
from odfviewer.io.layers.streamlines import read_streamlines, streamline_batches

LINES = [np.random.default_rng(n).uniform(-50, 50, (2 + n % 9, 3)).astype(np.float32) for n in range(300)]


def save(path, lines):
    nib.streamlines.save(nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4)), path)
    return path


@pytest.mark.parametrize("name", ["a.tck", "a.trk"])
def test_the_batches_hold_every_streamline_in_order(tmp_path, name):
    batches = list(streamline_batches(save(tmp_path / name, LINES), batch_points=100))
    assert max(len(batch.points) for batch in batches) < 110 and batches[-1].total == len(LINES)
    assert [n for batch in batches for n in np.diff(batch.offsets)] == list(map(len, LINES))
    np.testing.assert_allclose(np.concatenate([batch.points for batch in batches]), np.concatenate(LINES), atol=1e-4)


def test_the_last_batch_says_what_was_left_out(tmp_path):
    path = save(tmp_path / "a.tck", [*LINES[:5], np.full((30, 3), 1e9), *[np.zeros((1, 3))] * 30])
    batches, whole = list(streamline_batches(path, batch_points=10)), read_streamlines(path)
    assert sum(map(len, batches)) == 5
    assert (batches[-1].total, batches[-1].notes) == (36, whole.notes) and len(whole.notes) == 2


def test_damage_names_the_file_and_progress_can_cancel(tmp_path):
    def cancel(share):
        raise Cancelled

    path = save(tmp_path / "a.trk", LINES)
    with pytest.raises(Cancelled):
        next(streamline_batches(path, cancel))
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(InputError, match=r"a\.trk.*cut short"):
        list(streamline_batches(path, batch_points=100))


def test_memory_does_not_grow_with_the_file(tmp_path):
    path = save(tmp_path / "a.trk", [np.ones((1000, 3), np.float32)] * 1000)
    tracemalloc.start()
    try:
        assert sum(map(len, streamline_batches(path, batch_points=10_000))) == 1000
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 5
    finally:
        tracemalloc.stop()


def test_a_real_trx_file_holds_what_its_tck_does(data):
    points = np.concatenate([b.points for b in streamline_batches(data / "tracts/made_demo.trx", batch_points=5000)])
    np.testing.assert_allclose(
        points, nib.streamlines.load(data / "tracts/made_demo.tck").streamlines.get_data(), atol=1e-3
    )
