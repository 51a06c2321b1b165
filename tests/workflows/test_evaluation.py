import csv
import json
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest
from PyQt6.QtGui import QImage, QPainter
from scipy import stats

from benchmarks.evaluation import dipy_success
from odfviewer.cli.main import main
from odfviewer.core.errors import Cancelled, InputError
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.reconstruct.acquisition.schemes import icosahedral
from odfviewer.reconstruct.table import METHODS
from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.paint.theme import CATEGORIES, LIGHT
from odfviewer.render.plots.evaluation import draw_evaluation
from odfviewer.workflows.evaluation.files import trial_options, write_trials
from odfviewer.workflows.evaluation.recipe import Recipe
from odfviewer.workflows.evaluation.run import evaluate

RECIPE = Recipe(("csd", "aqbi"), (90, 30, 50), (15, 30), 40)


@pytest.fixture(scope="module")
def evaluation():
    return evaluate(RECIPE)


@pytest.fixture
def two_shells(tmp_path):
    rows = [np.column_stack([icosahedral(count), np.full(count, b)]) for count, b in ((21, 1000), (81, 2500))]
    np.savetxt(tmp_path / "grad.b", np.vstack([rows[0], np.zeros((2, 4)), rows[1]]))
    return tmp_path / "grad.b"


def run(*words):
    return main(list(map(str, words)))


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def summary(folder):
    return {row["measure"]: float(row["mean"]) for row in table(folder / "summary.csv")}


def broken(*_):
    raise ZeroDivisionError("oops")


def test_success_is_that_of_a_dipy_loop(evaluation):
    for (method, angle, snr), share in dipy_success(RECIPE).items():
        assert evaluation.curve(method, "success", snr, angle)[0].mean == pytest.approx(share, abs=0.13)
    assert evaluation.sentences()[1] == "AQBI resolves 90° at SNR 15 dB; 90° at SNR 30 dB."


def test_the_interval_of_success_is_wilsons(evaluation):
    for row in evaluation.curve("csd", "success"):
        expected = stats.binomtest(round(40 * row.mean), 40).proportion_ci(method="wilson")
        assert (row.low, row.high) == pytest.approx(expected, abs=1e-6)


def test_the_saved_trials_of_a_point_score_as_the_point_did(evaluation, tmp_path):
    scan = write_trials(tmp_path, RECIPE, 50, 15)
    flags = [word for name, value in trial_options(tmp_path, RECIPE, "csd").items() for word in (f"--{name}", value)]
    assert run("compare", tmp_path / "truth_peaks.nii.gz", scan, *flags, "-o", tmp_path / "out") == 0
    for name, mean in summary(tmp_path / "out").items():
        assert mean == pytest.approx(evaluation.curve("csd", name, 15, 50)[0].mean, abs=1e-3)
    errors, valid = (nib.load(tmp_path / "out" / f"{name}.nii.gz").get_fdata() for name in ("fiber_error", "valid"))
    expected = stats.ttest_1samp(errors[valid > 0], 0).confidence_interval()
    assert evaluation.curve("csd", "fiber_error", 15, 50)[0][5:] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("build", [broken, lambda plan: broken])
def test_what_raises_takes_nothing_else_down(evaluation, monkeypatch, build):
    monkeypatch.setitem(METHODS, "mine", replace(METHODS["aqbi"], build=build))
    monkeypatch.setitem(MEASURES, "own", replace(MEASURES["gfa"], function=broken))
    result = evaluate(replace(RECIPE, methods=("mine", "csd"), measures=("own", *RECIPE.measures)))
    assert result.rows == tuple(row for row in evaluation.rows if row.method == "csd")
    assert ["own" in result.failures[0], "mine" in result.failures[1], len(result.failures)] == [True, True, 2]
    with pytest.raises(InputError, match="oops"):
        evaluate(replace(RECIPE, methods=("mine",)))


def test_it_can_be_cancelled():
    def cancel(_):
        raise Cancelled

    with pytest.raises(Cancelled):
        evaluate(RECIPE, cancel)


@pytest.mark.parametrize("against", ["angle", "snr"])
def test_the_probe_names_the_point_that_is_drawn_there(qapp, evaluation, against):
    image = QImage(500, 200, QImage.Format.Format_RGB32)
    image.fill(0xFFFFFF)
    painter = QPainter(image)
    probe = draw_evaluation(Canvas(painter, LIGHT), Box(0, 0, 500, 200), evaluation, ["fiber_error"], against)
    painter.end()
    places = {}
    for x, y in np.ndindex(500, 200):
        if image.pixelColor(x, y).name() == CATEGORIES[1] and (hit := probe(x, y)) and hit.row.method == "aqbi":
            places.setdefault(hit.row, []).append((x, y))
    found = {(row.angle, row.snr): np.mean(pixels, axis=0) for row, pixels in places.items()}
    (x30, y30), (x50, y50) = found[30, 30], found[50, 30]
    assert x30 < x50 and y50 < y30 - 20  # one lobe is 15° from each fibre, and then 25°
    assert found[50, 15][0] < x50 and probe(2, 2) is None


def test_the_command_on_ones_own_table(qapp, tmp_path, capsys, two_shells):
    words = ["evaluate", "--methods", "csd,msmt", "--angles", "20:80:60", "--snrs", 40, "inf", "--trials", 9]
    words += ["--grad", two_shells, "--free-water", 0.2, "-o", tmp_path / "out"]
    assert run(*words) == run(*words) == 0
    assert "MSMT-CSD resolves 80° at SNR 40 dB; 80° with no noise." in capsys.readouterr().out
    rows, sidecar = table(tmp_path / "out/results.csv"), json.loads((tmp_path / "out/evaluation.json").read_bytes())
    assert list(rows[0]) == ["method", "angle", "snr", "measure", "mean", "low", "high"] and len(rows) == 8 * 7
    assert (sidecar["version"], sidecar["methods"]["csd"]["shell"], len(sidecar["gradients"])) == (1, 2500, 104)
    assert not QImage(str(tmp_path / "out/evaluation.png")).isNull()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--methods nope", "no method 'nope'"),
        ("--angles 120", "from 0 to 90"),
        ("--angles 30:90:0", "--angles cannot take"),
        ("--snrs nan", "SNR of nan"),
        ("--trials 0", "--trials"),
        ("--grad grad.b --b-value 1000", "Leave out --b-value"),
        ("--bval grad.b", "--bvec"),
        ("", "did not write"),
    ],
)
def test_bad_input_is_refused(tmp_path, monkeypatch, capsys, two_shells, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results.csv").write_text("theirs")
    assert run("evaluate", *words.split(), "-o", ".") == 2
    assert message in capsys.readouterr().err and (tmp_path / "results.csv").read_text() == "theirs"


def test_a_missed_crossing_is_wrong_against_the_fibres_though_not_against_their_sh(tmp_path, capsys):
    assert run("simulate", "--angle", 30, "-o", tmp_path) == 0
    (tmp_path / "renamed.nii.gz").write_bytes((tmp_path / "truth_peaks.nii.gz").read_bytes())
    scan = (tmp_path / "dwi.nii.gz", "--method", "aqbi", "-o", tmp_path / "out")
    for name in ("truth_peaks", "renamed"):
        assert run("compare", tmp_path / f"{name}.nii.gz", *scan) == 0
        expected = {"success": 0, "missed": 1, "spurious": 0, "fiber_error": 15}
        assert summary(tmp_path / "out") == pytest.approx(expected, abs=0.1)
    assert run("compare", tmp_path / "truth_fod.nii.gz", *scan) == 0
    assert "two fibres 30° apart are one lobe" in capsys.readouterr().err
    assert run("compare", tmp_path / "truth_peaks.nii.gz", tmp_path / "truth_fod.nii.gz", *scan[3:]) == 0
    assert summary(tmp_path / "out")["missed"] == 1


def test_the_simulators_hint_scores_a_phantom_on_ones_own_table(tmp_path, monkeypatch, capsys, two_shells):
    monkeypatch.chdir(tmp_path)
    assert run("simulate", "thesis", "--grad", two_shells, "-o", "phantom") == 0
    assert run(*capsys.readouterr().out.splitlines()[-1].split("odfviewer ")[1].split()) == 0
    scores = summary(tmp_path / "phantom/scores")
    assert scores["success"] == 1 and scores["fiber_error"] < 2
