"""Plug-ins in the window: they are in its menus, and one that fails takes nothing else down."""

import numpy as np

from odfviewer.scene.edits.layer_edits import set_map
from odfviewer.scene.results.maps import measure_scale
from odfviewer.workflows.plugins import load_file
from tests.ui.gestures import click, pick, place_of, take_message

PLUGINS = """
odfviewer.register_method("own")(lambda signals, bvals, bvecs, directions: -signals @ (bvecs @ directions.T) ** 2 + 1e5)
odfviewer.register_method("broken")(lambda *arrays: 1 / 0)
odfviewer.register_measure("depth")(lambda amplitudes, directions: -amplitudes.max(axis=1))
odfviewer.register_measure("wrong")(lambda amplitudes, directions: amplitudes)
"""


def test_plugins_are_chosen_like_built_ins_and_their_failures_are_named(plugin, make_window, settle):
    load_file(plugin(PLUGINS))
    window = make_window()
    window.session.open_paths(["sample:small_64D"])
    settle()
    pick(window.docks.fields.form.editors["method"].box, "own")
    settle()
    window.session.scene.edit(set_map, "depth")
    click(window.views.front, place_of(window, (5, 5, window.session.state.cursor_voxel[2])))
    settle()
    state = window.session.state
    values = state.analysis_of(0).values
    assert state.current.dataset.used.method == "own"
    assert values["depth"] < 0 < values["gfa"]
    assert np.isnan(values["wrong"])
    assert "measure wrong returned an array of shape" in window.notices.shown["plug-in wrong"].text
    scale = measure_scale(state, "depth", False)
    assert scale.low < values["depth"] < scale.high < 0

    pick(window.docks.fields.form.editors["method"].box, "broken")
    settle()
    assert "method broken raised ZeroDivisionError" in take_message(window)
    assert window.session.state.fields == state.fields
