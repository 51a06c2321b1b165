import numpy as np
import pytest

from odfviewer.core.basis import ShBasis
from odfviewer.core.sphere import icosphere, unit
from odfviewer.measures.analysis import stages
from odfviewer.measures.analysis.voxel import analyse_voxel
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.render.paint.colors import lobe_color, lobe_colors, rgb
from odfviewer.render.paint.glyphs import Glyphs
from odfviewer.render.paint.lobed_glyph import draw_lobed_glyph
from odfviewer.render.plots.odf.cloud import cloud_orbit, cloud_view
from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.model.fields import FieldSpec, open_fields
from odfviewer.scene.model.orbit import FROM_BEHIND, Orbit
from odfviewer.scene.model.state import State
from odfviewer.scene.results.readout import metrics_text


def angle(first, second):
    return np.degrees(np.arccos(abs(unit(first) @ unit(second))))


def test_both_forms_of_the_colours_agree():
    assert np.array_equal(lobe_colors(np.arange(9)), [rgb(lobe_color(number)) for number in range(9)])


@pytest.mark.parametrize("seed", range(5))
def test_a_facing_camera_shows_the_true_angle(seed):
    pair = unit(np.random.default_rng(seed).normal(size=(2, 3)))
    view = Orbit().facing(*pair).view()
    assert angle(*pair @ view[:2].T) == pytest.approx(angle(*pair), abs=0.01) and view[2] @ FROM_BEHIND[2] >= 0


def test_each_lobe_of_a_glyph_has_its_colour():
    basis, directions, peaks = ShBasis(8), icosphere(642).vertices, unit(np.array([[1.0, 0, 0], [0.5, 0.87, 0]]))
    coefficients = np.linalg.lstsq(basis.matrix(directions).T, ((directions @ peaks.T) ** 8).sum(axis=1))[0]
    glyph, image = Glyphs(basis, np.float32([coefficients]), np.zeros(1), np.ones(1)), np.zeros((120, 120), np.uint32)
    draw_lobed_glyph(image, glyph, np.array([60.0, 60]), 50, np.eye(3), peaks)
    for number, (x, y, _) in enumerate(peaks, 1):
        for end in (35, -35):
            pixel = int(image[round(60 - end * y), round(60 + end * x)])
            assert angle(rgb(f"#{pixel & 0xFFFFFF:06x}"), rgb(lobe_color(number))) < 2


def test_a_crossing_across_the_slice_is_seen_at_its_true_angle(data):
    state = navigation.select(
        document_edits.start(State(), open_fields([FieldSpec(str(data / "brain/made_dwi.nii.gz"))])), (14, 31, 25)
    )
    pair = state.analyse_selection().peaks[:2]
    assert angle(*pair @ cloud_view(state)[:2].T) == pytest.approx(67, abs=1.5)
    assert cloud_orbit(state.replace(cloud_camera=Orbit(10, 5))) == Orbit(10, 5)
    assert "\nLobe 2\t" in metrics_text(state)


def test_a_step_of_nc_keeps_the_lobes_and_gives_what_a_fresh_analysis_does(monkeypatch):
    (opened,), calls, measure = open_fields([FieldSpec("sample:bundles")]), [], stages.measure_lobes
    voxel = next(v for v in map(tuple, opened.typical.voxels) if len(opened.analysis(v, AnalysisSettings()).peaks) > 1)
    monkeypatch.setattr(stages, "measure_lobes", lambda *arguments: calls.append(1) or measure(*arguments))
    opened.analysis(voxel, AnalysisSettings(nc=13))
    assert not calls
    for change in ({"nc": 13}, {"na": 20}, {"peak_threshold": 0.99}, {"sphere": "162"}, {"nc": 7}):
        settings = AnalysisSettings(**change)
        kept, fresh = opened.analysis(voxel, settings), analyse_voxel(opened.field, voxel, settings)
        np.testing.assert_equal((kept.values, kept.lobe_measures), (fresh.values, fresh.lobe_measures))
        assert kept.verdict == fresh.verdict
