import numpy as np
import pytest

from odfviewer.measures.analysis.voxel import analyse_voxel
from odfviewer.measures.settings import AnalysisSettings
from tests.measures.odfs import SPHERICAL, in_plane, lobes, row_of
from tests.measures.scans import fibres, noisy, open_scan, table


def test_each_kind_of_voxel_has_its_own_words(tmp_path):
    gradients = table((2000, 60))
    clean = [fibres(gradients, in_plane(*angles)) for angles in ((0, 90), (0,), (0, 30))]
    signals = noisy(np.array([*clean, 1000 * np.exp(-0.8e-3 * gradients.bvals)]), 4, 8)
    field = open_scan(tmp_path, gradients, signals)
    crossing, single, narrow, grey = (
        analyse_voxel(field, voxel, AnalysisSettings()).verdict for voxel in field.masked_voxels()
    )
    assert crossing.headline == "Crossing, well above noise" and not any("denois" in one for one in crossing.reasons)
    assert single == ("no crossing", "One lobe, and no sign of a crossing", ())
    assert narrow.headline == "Not resolved, but more than one straight fibre"
    assert grey.kind == "doubtful" and grey.headline.endswith("lobes, but noise could have made them")

    evidence = analyse_voxel(field, (0, 0, 0), AnalysisSettings()).values["crossing_evidence"]
    barely, short = (analyse_voxel(field, (0, 0, 0), AnalysisSettings(alpha=10 ** (d - evidence))) for d in (1, -1))
    assert barely.verdict.headline == "Crossing, just above noise"
    assert short.verdict.headline == "Two lobes, but noise could have made them"


@pytest.mark.parametrize(
    ("odf", "threshold", "words"),
    [
        (lobes(in_plane(0, 90)), 1, "no test against noise: it needs a DWI"),
        (lobes(in_plane(0, 90), [1, 0.12]), 0, "Resolved with one peak: the second lobe is under 20%"),
        (lobes(np.eye(3), [1, 0.3, 0.3]), 300, "parallel, ignores its 3 peaks"),
        (lobes(in_plane(0, 25)), 0, "complex despite one peak"),
        (0.01 * lobes(in_plane(0, 90)), 1, "tiny"),
        (SPHERICAL + 1e-3 * lobes(in_plane(0, 90)), 1, "nearly free"),
    ],
)
def test_what_looks_contradictory_is_explained(odf, threshold, words):
    field = row_of([odf, lobes(in_plane(0))])
    found, plain = (
        analyse_voxel(field, (i, 0, 0), AnalysisSettings(nc=20, peam_threshold=limit)).verdict
        for i, limit in enumerate((threshold, 300))
    )
    assert found.kind == "untested" and any(words in reason for reason in found.reasons)
    assert (plain.headline, len(plain.reasons)) == ("One lobe, not tested against noise", 1)
