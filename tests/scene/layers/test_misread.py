"""Layers that could be misread with nothing said."""

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import no_progress
from odfviewer.core.space.agreement import course_warning, overlap_warning
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.core.sphere import unit
from odfviewer.datasets.contents.identify import identify
from odfviewer.io.files.errors import Doubt
from odfviewer.io.labels import label_names, read_labels
from odfviewer.io.layers.lookup_table import Label, read_lookup_table
from odfviewer.io.layers.sticks import read_sticks
from odfviewer.scene.layers.table import layer_of
from odfviewer.scene.results.stick_frames import frame_fits

LAS = np.diag([-2.0, 2, 2, 1])
SHAPE = (12, 12, 12)
FIBRE = unit(np.array([1.0, 1, 0]))
FIELD = OdfField.from_array(np.tile(ShBasis(4).matrix(FIBRE[None])[:, 0], (*SHAPE, 1)), ShBasis(4), LAS)
LABELS = (np.indices(SHAPE)[0] // 3).astype("f4")


def save(path, values, affine=LAS):
    nib.save(nib.Nifti1Image(values, affine), path)
    return str(path)


def test_labels_that_are_plainly_meant_are_rounded_and_others_refused(tmp_path):
    stray = LABELS.copy()
    stray[7, 5, 5] = 2.3
    for values in (LABELS * 0.988, stray):
        notes, path = [], save(tmp_path / "a.nii", values)
        assert np.array_equal(read_labels(path, FIELD, notes)[1], LABELS) and "whole" in notes[0]
        assert identify(path) == "atlas"
    with pytest.raises(InputError, match="not whole"):
        read_labels(save(tmp_path / "b.nii", np.random.default_rng(0).uniform(0, 9, SHAPE)), FIELD)


@pytest.mark.parametrize(("first", "names"), [(0, {1: "A", 2: "B", 3: "C"}), (2, {}), (101, {})])
def test_a_table_with_other_numbers_gives_no_neighbours_names(tmp_path, first, names):
    (tmp_path / "a.txt").write_text("".join(f"{first + n} {name}\n" for n, name in enumerate("ABC")))
    notes = []
    assert label_names(save(tmp_path / "a.nii", LABELS), notes) == names and isinstance(notes[0], Doubt)


@pytest.mark.parametrize("form", ["{n} {i} {c}", "{n} {c} {i}", "{c} {i} {n}", "{c} {n} {i}"])
def test_a_table_may_have_its_columns_in_any_order(tmp_path, form):
    rows = [form.format(i=1, n="Left a", c="200 9 8"), form.format(i=2, n="Left b", c="100 7 6")]
    (tmp_path / "a.txt").write_text("\n".join(rows))
    assert read_lookup_table(tmp_path / "a.txt") == {1: Label("Left a", (200, 9, 8)), 2: Label("Left b", (100, 7, 6))}


def test_a_colour_is_not_taken_for_an_index_that_cannot_be_read(tmp_path):
    (tmp_path / "a.csv").write_text("A,1.0E+00,200,9,8\nB,2,100,7,6\n")
    with pytest.raises(InputError):
        read_lookup_table(tmp_path / "a.csv")


def test_negative_labels_and_colours_are_recognised(tmp_path):
    assert identify(save(tmp_path / "a.nii", LABELS - 1)) == "atlas"
    layer = layer_of(save(tmp_path / "b.nii.gz", np.tile(np.uint8([10, 200, 30]), (*SHAPE, 1))))
    image = layer.read(no_progress).data
    assert [channel.values.max() for channel in image.channels] == [10, 200, 30] and image.full == 255


def test_an_atlas_elsewhere_is_doubted():
    moved = LAS.copy()
    moved[1, 3] = 18
    assert overlap_warning(LABELS, LAS, FIELD) is None and "25% of it" in overlap_warning(LABELS, moved, FIELD)


@pytest.mark.parametrize(
    ("stored", "frame", "warns"), [([1, 1, 0], None, 0), ([-1, 1, 0], "voxel", 1), ([0, 0, 1], None, 1)]
)
def test_sticks_are_checked_against_the_field(tmp_path, stored, frame, warns):
    fits = frame_fits(read_sticks(save(tmp_path / "a.nii", np.tile(np.float32(stored), (*SHAPE, 1)))), FIELD)
    assert fits.better_frame(None) == frame and bool(fits.warning(frame)) == (warns and not frame)
    assert bool(fits.warning(None)) == warns


def test_mirrored_streamlines_are_doubted():
    steps = np.arange(12.0)
    lines = [np.column_stack([-2 * steps, 22 - 2 * steps, np.full(12, 2.0 * z)]) for z in range(12)]
    assert course_warning(Streamlines.of(lines), FIELD) is None
    assert "mirrored" in course_warning(Streamlines.of([line * [-1, 1, 1] - [22, 0, 0] for line in lines]), FIELD)


def test_fixel_files_are_read_along_their_transforms(tmp_path):
    directions, turned = np.float32([[1, 0, 0], [0, 1, 0]]), np.eye(4)[:, [1, 0, 2, 3]] * [1, -1, 1, 1]
    save(tmp_path / "index.nii", np.int32([[1, 0], [1, 1]]).reshape(2, 1, 1, 2))
    save(tmp_path / "directions.nii", directions[::-1].T[..., None], turned)
    save(tmp_path / "afd.nii", np.float32([3, 2]).reshape(2, 1, 1))
    assert read_sticks(tmp_path).vectors.tolist() == [[2, 0, 0], [0, 3, 0]]
