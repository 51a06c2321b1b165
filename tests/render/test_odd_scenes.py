"""Figures of scenes with no ODFs, with very long voxels, or with very many pins."""

import nibabel as nib
import numpy as np
import pytest

from odfviewer.render.figure.export import Page
from odfviewer.render.paint import labels
from odfviewer.render.paint.canvas import Box
from odfviewer.render.volume.process import DRAWING, NoOpenGL
from odfviewer.scene.edits.document_edits import set_figure
from odfviewer.scene.results.methods_text import methods_text
from tests.scene.scenes import save_stored_as, sh_of, state_of

pytestmark = pytest.mark.usefixtures("qapp")


@pytest.mark.parametrize("name", ["t1.nii", "labels.nii", "lines.tck"])
def test_a_scene_with_no_odfs_speaks_of_none(tmp_path, name):
    values = np.random.default_rng(0).uniform(1, 9, (8, 8, 4))
    if name == "lines.tck":
        nib.streamlines.save(nib.streamlines.Tractogram(values[..., :3], affine_to_rasmm=np.eye(4)), tmp_path / name)
    else:
        save_stored_as(tmp_path / name, values.astype("f4" if name == "t1.nii" else "u1"))
    state = state_of(tmp_path / name)
    for layout in ("slice", "planes", "overview", "comparison"):
        caption = Page.of(set_figure(state, layout=layout)).caption
        assert name.split(".")[0] in caption and "ODF" not in caption
    assert "ODF" not in methods_text(state)


@pytest.mark.parametrize("layout", ["slice", "planes", "overview", "comparison", "maps", "report"])
def test_long_voxels_give_a_figure_of_an_ordinary_shape(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(DRAWING, "failure", NoOpenGL())
    path = save_stored_as(
        tmp_path / "a.nii", np.tile(sh_of((1, 0, 0)), (4, 4, 4, 1)), affine=np.diag([0.1, 0.1, 10, 1])
    )
    page = Page.of(state_of(path, "--plane", "coronal", "--voxel", 1, 1, 1, "--layout", layout))
    assert page.size_mm[1] < 3 * page.size_mm[0] and not page.image(30).isNull()


def test_the_work_of_labelling_grows_in_step_with_the_pins(monkeypatch):
    work, keep_clear_of, free_among = [], labels._Room.keep_clear_of, labels._Room.free_among
    monkeypatch.setattr(labels._Room, "keep_clear_of", lambda room, box: work.append(1) or keep_clear_of(room, box))
    monkeypatch.setattr(labels._Room, "free_among", lambda room, at: work.append(len(at)) or free_among(room, at))

    def cost(count):
        work.clear()
        places = np.random.default_rng(0).uniform(0, 900, (count, 2))
        marks = {str(100 + number): Box(*place, 6, 6) for number, place in enumerate(places)}
        assert len(labels.place_labels(marks, (), Box(0, 0, 910, 910))) == count
        return np.array([len(work), sum(work)])

    assert (cost(300) <= 11 * cost(30)).all()
