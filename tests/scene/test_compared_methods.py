"""Methods compared on simulated brains, whose crossings are known."""

import csv

import numpy as np
import pytest
from PyQt6.QtGui import QImage, QPainter

from odfviewer.cli.main import main
from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.paint.theme import LIGHT
from odfviewer.render.plots.methods import draw_methods
from odfviewer.scene.model.voxel_set import VoxelSet
from odfviewer.scene.results.regions.compared_methods import compared_methods
from tests.datasets.dwi import brains
from tests.render.pages import texts_of
from tests.scene.scenes import state_of

METHODS = ("--set", 1, "method=aqbi", "--set", 2, "method=csa", "--set", 3, "method=csd", "--nc", 20)


def simulated(folder, b, snr, degrees, *words):
    """The state with three methods, and each one's true shares."""
    signals, table, kinds, _ = brains.brain([(b, 60)], snr, angle=np.radians(degrees))
    np.savetxt(folder / "dwi.b", table)
    state = state_of(*[brains.save(folder / "dwi.nii", signals)] * 3, *METHODS, *words)
    voxels = state.current.field.masked_voxels()
    crosses = kinds[tuple(voxels.T)] == 0
    resolved = [VoxelSet(one.field, voxels).batch(state.analysis).resolved for one in state.fields]
    return state, np.array([[one[crosses].mean(), one[~crosses].mean()] for one in resolved])


@pytest.mark.parametrize(
    ("b", "snr", "degrees", "least", "most"),
    [(2000, 20, 75, 0, 0.035), (3000, 35, 75, 0, 0.035), (3000, 35, 45, 0, 0.035), (2000, 20, 30, 0.05, 0.3)],
)
def test_the_shares_are_the_true_ones_unless_the_test_misses_the_crossings(tmp_path, b, snr, degrees, least, most):
    state, truth = simulated(tmp_path, b, snr, degrees)
    error = np.abs(compared_methods(state).get().shares - truth)
    assert least <= error.max() < most


def test_the_figure_and_the_summary_give_the_same_difference(tmp_path, qapp):
    words = "--layout", "methods", "--voxel", 18, 18, 3, "--region-measure", "separability"
    state, _ = simulated(tmp_path, 2000, 20, 75, *words)
    found, scan = compared_methods(state).get(), tmp_path / "dwi.nii"
    assert main(list(map(str, ["compare", scan, scan, *METHODS[:6], "--nc", 20, "-o", tmp_path / "out"]))) == 0
    rows = csv.DictReader((tmp_path / "out" / "summary.csv").read_text(encoding="utf-8").splitlines())
    row = next(row for row in rows if row["measure"] == "separability_difference")
    figures = [float(row[f"evidence_{key}"]) for key in ("mean", "low", "high", "count")]
    assert figures == pytest.approx(found.differences[1, 0], abs=1e-3) and figures[1] > 0  # CSA is the sharper
    texts = [text.words for text in texts_of(state)[1]]
    at = texts.index(f"{state.labels[1]} − {state.labels[0]}")
    assert texts[at + 1] == f"{figures[0]:+.2f}"
    at = texts.index(state.labels[0])
    assert texts[at + 1 : at + 3] == [f"{share:.0%}" for share in found.shares[0]]


def test_a_bar_marks_voxels_with_evidence_and_its_value(tmp_path, qapp):
    state, _ = simulated(tmp_path, 2000, 20, 75, "--region-measure", "separability")
    image = QImage(750, 230, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        probe = draw_methods(Canvas(painter, LIGHT), Box(0, 0, 750, 230), state)
    marks = {hit.changes["marked_voxels"] for x in range(530, 750, 9) if (hit := probe(x, 190)) and hit.changes}
    assert len(marks) > 5
    for marked in marks:
        field = state.fields[state.labels.index(marked.name.split(",")[0])].field
        batch = VoxelSet(field, marked.voxels).batch(state.analysis)
        assert batch.values("separability") == pytest.approx(float(marked.name.split()[-1]), abs=1e-3)
        assert (10 ** -batch.evidence() < state.analysis.alpha).all()
