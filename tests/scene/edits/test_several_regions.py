"""Hiding, merging and keeping several regions, and their colours."""

import numpy as np

from odfviewer.scene.edits import document_edits, region_edits
from odfviewer.scene.edits.edit_labels import edit_label
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State


def three():
    return document_edits.add_regions(State(), [Region.of(name, [[n, 1, 2]]) for n, name in enumerate("abc")])


def test_a_hidden_region_is_not_shown_and_keeps_its_look_in_text():
    old = three()
    new = region_edits.set_regions_visible(old, [1], False)
    assert len({one.color for one in new.regions}) == 3
    assert [one.name for one in new.shown_regions] == ["a", "c"]
    assert edit_label(old.document, new.document) == "hide region"
    assert all(Region.from_text(one.name, one.as_full_text(), (4, 4, 4)) == one for one in new.regions)


def test_regions_are_merged_kept_and_removed():
    old = three().replace(region=2)
    merged = region_edits.merge_regions(old, [2, 0])
    assert [one.name for one in merged.regions] == ["a + c", "b"]
    assert merged.chosen_region.voxels.tolist() == [[0, 1, 2], [2, 1, 2]]
    assert edit_label(old.document, merged.document) == "merge regions"
    assert region_edits.keep_regions(old, [1, 2]).chosen_region.name == "c"
    assert region_edits.remove_regions(old, [0, 2]).regions == old.regions[1:2]


def test_a_slice_of_a_region_has_the_voxels_at_that_index():
    region = Region.of("a", np.random.default_rng(0).integers(0, 5, (60, 3)))
    for axis, index in np.ndindex(3, 6):
        assert np.array_equal(region.in_slice(axis, index), region.voxels[region.voxels[:, axis] == index])
