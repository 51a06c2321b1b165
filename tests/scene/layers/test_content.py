"""A layer's content is read, computed, pending or missing, and a scene can be drawn with each."""

from dataclasses import dataclass

import pytest

from odfviewer.core.errors import InputError
from odfviewer.render.figure.export import export_figure
from odfviewer.render.slice.layers import table as drawings
from odfviewer.scene.edits.layer_edits import add_layers, set_map
from odfviewer.scene.layers.streamlines import StreamlineLayer
from odfviewer.scene.layers.table import KINDS, layer_of, make_layer, read_layers
from odfviewer.scene.model.layer import ContentStatus
from odfviewer.scene.results.layer_notes import layer_notes
from tests.scene.layer_files import write_layer_files
from tests.scene.scenes import front, state_of

FILE_KINDS = [name for name, kind in KINDS.items() if kind.prefix is None]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_layer_files(tmp_path_factory.mktemp("layers"))


@pytest.mark.parametrize("kind", FILE_KINDS)
def test_a_pending_or_missing_layer_stays_in_the_list_and_is_not_drawn(qapp, files, tmp_path, kind):
    plain = state_of(files["fod"])
    layer = make_layer(kind, str(tmp_path / ("gone.tck" if kind == "streamlines" else "gone.nii")))
    with pytest.raises(InputError, match="gone"):
        read_layers([layer])
    pending = add_layers(plain, [layer])
    missing = add_layers(plain, [layer], read_layers([layer], keep_missing=True))
    for state, status in ((pending, ContentStatus.PENDING), (missing, ContentStatus.MISSING)):
        assert state.content_status(layer) is status
        assert layer in state.layers and state.shown_layers == plain.shown_layers
        assert "gone" in layer_notes(state)[layer.name][0]
        export_figure(set_map(state, "separability"), tmp_path / f"{status.value}.png")


def test_a_missing_layer_is_read_once_its_file_is_back(files, tmp_path):
    layer = make_layer("image", str(tmp_path / files["t1"].name))
    missing = read_layers([layer], keep_missing=True)
    layer.path.write_bytes(files["t1"].read_bytes())
    state = add_layers(state_of(files["fod"]), [layer], read_layers([layer], already=missing))
    assert state.content_status(layer) is ContentStatus.READ and layer in state.shown_layers


def test_a_computed_kind_is_a_class_and_a_drawing(files, monkeypatch):
    read = state_of(files["fod"], files["tracts"])

    @dataclass(frozen=True)
    class Copied(StreamlineLayer):
        kind, prefix = "copied", "copy:"

        def compute(self, state):
            return read.content_of(read.layers[-1])

    monkeypatch.setitem(KINDS, "copied", Copied)
    monkeypatch.setitem(drawings._DRAWINGS, "copied", drawings._DRAWINGS["streamlines"])
    state = state_of(files["fod"], "--layer", "copy:tracts")
    layer = layer_of("copy:tracts")
    assert state.content_status(layer) is ContentStatus.COMPUTED and layer in state.shown_layers
    ends = [drawings.layer_picture(one, one.layers[-1], 0, front(one)).ends for one in (state, read)]
    assert len(ends[0]) and (ends[0] == ends[1]).all()


def test_every_kind_has_a_drawing():
    assert drawings._DRAWINGS.keys() == KINDS.keys()
