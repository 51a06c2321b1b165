"""Tracks from a voxel or a region, and a file's streamlines by the lobe that they follow."""

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import no_progress
from odfviewer.core.space.frames import transform_points
from odfviewer.core.space.streamlines import Streamlines, followed_lobes, streamline_counts
from odfviewer.render.paint.colors import lobe_colors
from odfviewer.render.slice.layers.table import layer_picture
from odfviewer.scene.edits.layer_edits import set_layers, stacked
from odfviewer.scene.layers.table import layer_of, make_layer, read_layers
from odfviewer.scene.model.fields import FieldSpec, open_fields
from odfviewer.scene.model.layer import LayerContent
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State
from odfviewer.scene.results.regions.region_sources import bundle_voxels
from odfviewer.scene.results.streamlines.lobe_counts import lobe_counts, lobe_sentence
from odfviewer.scene.results.streamlines.tracts import all_shown_streamlines, shown_streamlines


@pytest.fixture(scope="module")
def crossing():
    """The sample of bundles, with a voxel selected whose two lobes are far apart."""
    state = State(fields=open_fields([FieldSpec("sample:bundles")]))
    voxels = state.grid.masked_voxels()
    for voxel in voxels[np.argsort(np.linalg.norm(voxels - voxels.mean(axis=0), axis=1))].tolist():
        analysis = state.analysis_of(0, tuple(voxel))
        peaks = analysis.peaks
        if len(peaks) == 2 and abs(peaks[0] @ peaks[1]) < 0.5 and analysis.peak_heights[1] > 0.6:
            return state.replace(
                selection=tuple(voxel), cursor=tuple(transform_points(state.grid.affine, np.array(voxel)))
            )
    raise AssertionError("The sample has no crossing.")


def centre_of(state):
    return transform_points(state.grid.affine, np.array(state.selection, float))


def test_a_streamline_follows_the_lobe_nearest_to_its_tangent_at_the_voxel():
    def line(degrees):
        return np.outer([-9, 9], [np.cos(np.radians(degrees)), 0, np.sin(np.radians(degrees))])

    bent = np.array([[-1, 30, 0], [-1, 0, 0], [1, 0, 0], [1, 30, 0]])
    lines = Streamlines.of([line(44), line(46), bent, line(180), np.array([[0, 5, 0], [0, -5, 0]])])
    assert followed_lobes(lines, np.zeros(3), np.eye(3)[:2]).tolist() == [1, 0, 1, 1, 2]


def test_a_streamline_that_returns_to_a_voxel_counts_once():
    there_and_back = np.array([[2, 2, 2], [8, 2, 2], [2, 2.2, 2]])
    counts = streamline_counts(
        Streamlines.of([there_and_back, np.array([[4, -9, 2], [4, 2, 2]])]), (6, 3, 3), np.diag([2, 2, 2, 1.0])
    )
    assert counts[:, 1, 1].tolist() == [0, 1, 2, 1, 1, 0] and counts.sum() == 6


def test_the_whole_file_is_counted_though_few_streamlines_were_read(crossing, tmp_path):
    first, second = crossing.analyse_selection().peaks
    along, across = (centre_of(crossing) + np.outer([-8, 8], aim) for aim in (first, np.cross(first, second)))
    lines = [along + 500, *[along] * 5, *[across] * 2]
    nib.streamlines.save(nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4)), tmp_path / "own.tck")
    layer = make_layer("streamlines", str(tmp_path / "own.tck"), {"color": "lobe"})
    thinned = read_layers([layer])[layer.content_key].data.take(np.array([0, 4]))
    state = set_layers(crossing, [layer], {layer.content_key: LayerContent(thinned)})
    assert lobe_counts(state, layer) == {1: 5, 2: 0, 0: 2}
    assert lobe_sentence(state, layer) == "own.tck: 5 along lobe 1, 2 along no lobe. No streamline follows lobe 2"
    assert (
        bundle_voxels(state, all_shown_streamlines(state, layer, no_progress), 7).tolist().count(list(state.selection))
        == 1
    )
    with pytest.raises(InputError, match="Ask for 7 or fewer"):
        bundle_voxels(state, all_shown_streamlines(state, layer, no_progress), 8)


def test_tracks_leave_along_their_lobe_and_have_its_colour(crossing):
    layer = layer_of("track:voxel").with_settings(count=20)
    tracks = shown_streamlines(crossing, layer)
    assert lobe_counts(crossing, layer) == {1: 20, 2: 20}
    assert (followed_lobes(tracks, centre_of(crossing), crossing.analyse_selection().peaks) == tracks.lobes).all()
    picture = layer_picture(crossing, layer.with_settings(lobe=2), 0, crossing.geometry_of("axial"))
    assert np.unique(picture.colors, axis=0).tolist() == lobe_colors(np.array([2])).tolist()


def test_kept_tracks_no_longer_follow_the_selection(crossing):
    layer = layer_of("track:voxel").with_settings(count=20)
    elsewhere = crossing.replace(selection=None)
    assert not len(shown_streamlines(elsewhere, layer))
    assert np.array_equal(shown_streamlines(elsewhere, layer.kept(crossing)).points, layer.compute(crossing).points)


def test_tracks_start_in_the_chosen_region(crossing):
    state = crossing.replace(regions=(Region.of("seed", np.array([crossing.selection])),), selection=None)
    assert len(layer_of("track:region").with_settings(count=15).compute(state)) == 15


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ("track:voxel", {"lobe": 3}, "has no lobe 3. It has 2 lobes"),
        ("track:voxel", {"voxels": "0,0,0"}, "Voxel 0 0 0 has no lobe to follow"),
        ("track:voxel", {"voxels": "here"}, "is not a run of voxels"),
        ("track:region", {}, "There is no region"),
        ("track:region", {"voxels": "0,0,0"}, "No voxel of the region has an ODF"),
    ],
)
def test_what_cannot_be_tracked_is_said(crossing, source, options, words):
    layer = make_layer("tracks", source, options)
    assert words in layer.problem(crossing, 0)
    assert not len(layer.compute(crossing))
    with pytest.raises(InputError):
        layer.kept(crossing)


def test_a_colour_image_is_stacked_under_lines_and_over_maps():
    fa, lines, color = layer_of("map:fa"), layer_of("track:voxel"), make_layer("color", "dec.nii")
    assert stacked([fa, lines], [color]) == [fa, color, lines]
    assert stacked([color], [fa]) == [color, fa]
