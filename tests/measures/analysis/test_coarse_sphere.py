"""A sphere with few directions in each sector shows gaps that are not there, and every output says so."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import odfviewer
from odfviewer.core.basis import ShBasis
from odfviewer.core.field import OdfField
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.measures.analysis.tuning import curves_along, find_baseline
from odfviewer.measures.analysis.voxel import analyse_voxel
from odfviewer.measures.settings import AnalysisSettings


@pytest.fixture(scope="module")
def ovals():
    """One oval lobe in 60 orientations. It falls along every ray from its top, so it has no true gap."""
    points = icosphere(2562).half
    turned = points @ Rotation.random(60, random_state=0).as_matrix()
    amplitudes = np.exp(-(2 * turned[..., 0] ** 2 + 9 * turned[..., 1] ** 2))
    coefficients = np.linalg.lstsq(sh_matrix(12, points), amplitudes.T, rcond=None)[0].T
    return OdfField.from_array(coefficients[:, None, None].astype(np.float32), ShBasis(12))


def test_the_verdict_tells_of_each_false_gap(ovals):
    found = [analyse_voxel(ovals, (i, 0, 0), AnalysisSettings(na=18)) for i in range(60)]
    false = [one for one in found if one.values["length_ratio"] > 0.25]
    assert len(false) > 5 and all("false gap" in one.verdict.reasons[0] for one in false)
    assert not any("false gap" in " ".join(one.verdict.reasons) for one in found if one not in false)
    advised = AnalysisSettings(na=18, sphere="2562")
    assert not any(analyse_voxel(ovals, (i, 0, 0), advised).whole.resolved for i in range(60))


def test_tuning_marks_those_values(ovals):
    settings = AnalysisSettings(nc=2)
    curves = curves_along(find_baseline(ovals, np.array([(0, 0, 0)]), settings), settings, "na")
    assert curves.pairs[curves.undersampled, 0].tolist() == [15, 16, 17, 18, 32, 33]


@pytest.mark.parametrize(
    ("flags", "warns"), [([], False), (["--na", 18], True), (["--na", 18, "--sphere", 2562], False)]
)
def test_every_command_warns(cli, tmp_path, flags, warns):
    for words in (
        ["inspect"],
        ["maps", "-o", tmp_path, "--metrics", "separability"],
        ["compare", "sample:paper", "-o", tmp_path],
        ["render", "-o", tmp_path / "a.svg"],
    ):
        status, _, printed = cli(words[0], "sample:paper", *words[1:], *flags)
        assert status == 0 and ("Give --sphere 2562" in printed) == warns
    assert bool(json.loads((tmp_path / "maps.json").read_text())["settings"]["doubts"]) == warns
    assert all(("false gap" in (tmp_path / name).read_text()) == warns for name in ("comparison.json", "a.svg"))


@pytest.mark.filterwarnings("ignore::odfviewer.InputNote")
def test_python_warns():
    with pytest.warns(odfviewer.InputWarning, match='sphere="2562"') as caught:
        odfviewer.load("sample:paper").maps("separability", na=18)
    assert caught.pop(odfviewer.InputWarning).filename == __file__
