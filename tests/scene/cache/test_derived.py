"""No kept result outlives a change that it depends on."""

import numpy as np
import pytest

from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import NotReady, derived, slow
from odfviewer.scene.cache.watching import watching
from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.results import many_voxels
from odfviewer.scene.results.maps import measure_slice
from odfviewer.scene.results.readout import voxel_values
from odfviewer.scene.results.tuning import tuning_curves
from tests.scene.scenes import front, state_of, with_fresh_caches

ANALYSES = {"na": 5, "nc": 23, "weight_base": 2, "normalize": "max", "sphere": "162", "sampling": "aligned"}
ANALYSES |= {"peam_threshold": 0.01, "free_gfa": 0.3, "alpha": 1e-40}
ANALYSES |= {"peak_threshold": 0.9, "peak_separation": 85, "peak_amplitude": 50}
CHANGES = {
    name: lambda state, name=name: document_edits.set_analysis(state, **{name: ANALYSES[name]}) for name in ANALYSES
}
CHANGES |= {
    "voxel": lambda state: navigation.select(state, (7, 2, 0)),
    "region": lambda state: document_edits.choose(state, "region", 2),
    "active": lambda state: document_edits.choose(state, "active", 3),
    "reference": lambda state: document_edits.choose(state, "reference", 3),
    "plane": lambda state: state.replace(plane="coronal"),
    "tuning metric": lambda state: document_edits.set_display(state, tuning_measure="uncertainty"),
    "tuning scope": lambda state: document_edits.set_display(state, tuning_scope="region"),
    "region measure": lambda state: document_edits.set_display(state, region_measure="peam"),
}


def everything(state):
    """Every kind of kept result, as arrays."""
    opened, found = state.current, {}
    found["survey"] = opened.peam_survey(state.analysis).get().values
    for survey in many_voxels.thresholds(state):
        survey.get()
    found["tuning"] = np.hstack([curves.means for curves in tuning_curves(state).get().along.values()])
    for name in (state.display.region_measure, "fiber_class", "acc"):
        found[f"region {name}"] = (
            many_voxels.region_values(document_edits.set_display(state, region_measure=name), 1).get().values
        )
        found[f"map {name}"] = measure_slice(state, name, 1, front(state), name != "acc").values
    found["admat"] = state.analyse_selection().whole.weighted
    found["turned"] = list((opened.rotation_range(state.selection, state.analysis) or {}).values())
    return found | voxel_values(state)


@pytest.fixture(scope="module")
def scene():
    methods = [word for n, name in enumerate(("csd", "aqbi", "csa"), 1) for word in ("--set", n, f"method={name}")]
    regions = "--region", "a: 2-3,2,0", "--region", "b: 6-7,6,0"
    return state_of(*["sample:paper"] * 3, *methods, *regions, "--voxel", 2, 2, 0, "--active-field", 2)


def test_every_analysis_setting_is_tried():
    assert ANALYSES.keys() == AnalysisSettings.table().keys()


@pytest.mark.parametrize("change", CHANGES)
def test_after_a_change_every_result_equals_one_from_empty_caches(scene, change):
    everything(scene)
    changed = CHANGES[change](scene)
    np.testing.assert_equal(everything(changed), everything(with_fresh_caches(changed)))


class Owner:
    calls = 0

    @derived(2)
    def twice(self, number):
        self.calls += 1
        return 2 * number

    @slow("Counting")
    def thrice(self, number, progress):
        return 3 * number


def test_the_last_results_are_kept_for_each_owner():
    one, other = Owner(), Owner()
    assert [one.twice(number) for number in (1, 2, 1, 3, 1, 2)] == [2, 4, 2, 6, 2, 4]
    assert (other.twice(1), one.calls, other.calls) == (2, 4, 1)


def test_a_picture_holds_until_something_that_it_read_changes(scene):
    result = Owner().thrice(2)
    with watching(scene, None) as (state, reads):
        assert (state.display.glyph_size, state.pins, result.if_ready()) == (1, (), None)
        with pytest.raises(NotReady):
            result.get()
    assert reads.hold_for(document_edits.set_display(document_edits.set_analysis(scene, na=3), glyphs="none"))
    assert not reads.hold_for(document_edits.set_display(scene, glyph_size=2))
    assert not reads.hold_for(document_edits.toggle_pin(scene, (0, 0, 0)))
    assert result.get() == 6 and not reads.hold_for(scene)
