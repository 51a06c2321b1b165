"""A measure that is added after import appears wherever the built-in ones do."""

from dataclasses import replace

import numpy as np

from odfviewer.measures.analysis.table import MEASURES
from odfviewer.render.figure.export import export_figure
from odfviewer.scene.edits.layer_edits import set_map
from odfviewer.scene.layers.table import make_layer
from odfviewer.scene.results.maps import measure_slice
from odfviewer.scene.results.readout import voxel_values
from tests.scene.scenes import front, state_of


def test_a_measure_added_after_import_can_be_mapped_and_chosen(qapp, monkeypatch, tmp_path):
    monkeypatch.setitem(MEASURES, "late", replace(MEASURES["gfa"], name="late", label="Late"))
    state = set_map(state_of("sample:paper", "--voxel", 2, 2, 0), "late")
    display = state.display.replace(glyph_color="late", glyph_threshold_by="late", region_measure="late")
    assert state.shown_layers[-1].name == "Late"
    assert make_layer("streamlines", "a.tck", {"color": "late"}).settings.color == "late"
    late, gfa = (measure_slice(state, name, 0, front(state), False).values for name in ("late", "gfa"))
    np.testing.assert_array_equal(late, gfa)
    assert voxel_values(state)["late"] == voxel_values(state)["gfa"]
    export_figure(state.replace(display=display.replace(glyph_threshold=0.1)), tmp_path / "late.png")
