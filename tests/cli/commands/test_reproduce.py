import csv
import io
from contextlib import redirect_stdout

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from odfviewer.core.parallel import single_threaded_blas
from odfviewer.validation import EXPERIMENTS
from odfviewer.validation.complexity import classification
from odfviewer.validation.morphology import noise
from odfviewer.validation.report import select
from odfviewer.validation.undersampling import recovery


@pytest.fixture(autouse=True)
def one_blas_thread():
    """As in the command's own process. More threads only wait for each other on these small matrices."""
    with single_threaded_blas():
        yield


def test_every_experiment_writes_a_table_and_a_plot(cli, tmp_path):
    status, printed, _ = cli("reproduce", "-o", tmp_path, "--trials", 2)
    assert status == 0 and printed.count("\n## ") == len(EXPERIMENTS)
    for name in EXPERIMENTS:
        with (tmp_path / f"{name}.csv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        assert all(row["ours"] for row in rows) and any(row["published"] for row in rows) == (name != "calibration")
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert f"({name}.png)" in (tmp_path / "report.md").read_text(encoding="utf-8")


def test_the_seed_decides_the_result(cli, tmp_path):
    def table(seed):
        cli("reproduce", "-o", tmp_path, "--only", "three_fibers", "--trials", 5, "--seed", seed)
        return (tmp_path / "three_fibers.csv").read_text()

    assert table(1) == table(1) != table(2)
    assert len(list(tmp_path.iterdir())) == 3


def test_an_output_with_no_greek_is_no_error(cli, tmp_path):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")) as output:
        assert cli("reproduce", "-o", tmp_path, "--only", "three_fibers", "--trials", 1)[0] == 0
    assert b"fibres at 90" in output.buffer.getvalue()
    assert "90°" in (tmp_path / "report.md").read_text(encoding="utf-8")


def test_an_unknown_experiment_is_refused(cli, tmp_path):
    status, _, errors = cli("reproduce", "-o", tmp_path / "out", "--only", "table9")
    assert status == 2 and "table2" in errors and not (tmp_path / "out").exists()


def test_table_2_agrees_as_the_validation_page_says():
    values = noise.run(100, np.random.default_rng(0)).values
    assert len(values) == 108 and sum(value.agrees for value in values) >= 97  # the fewest that a seed gave
    assert all(value.agrees for value in select(values, angle=90) + select(values, measure="separability", SNR=20))


def test_the_recoveries_fare_as_their_help_text_says():
    values = recovery.run(20, np.random.default_rng(0)).values

    def error(method, *counts):
        errors = select(values, measure="angular_error", method=method)
        return np.mean([value.ours for value in errors if value.where["directions"] in counts])

    few, many = (16, 20, 25), (60, 81)
    assert error(recovery.CONTROL, *few) < error("CS", *few) < error("AQBI", *few) < error("Delaunay", *few)
    assert error("AQBI", *many) < min(error("CS", *many), error("Delaunay", *many))


def test_the_area_under_the_curve_is_mann_whitneys_even_with_ties():
    rng = np.random.default_rng(0)
    positive = np.arange(200) < 80
    scores = rng.integers(0, 6, 200) + 2.0 * positive
    false, true = classification.roc(scores, positive)
    expected = mannwhitneyu(scores[positive], scores[~positive]).statistic / (80 * 120)
    assert np.trapezoid(true, false) == pytest.approx(expected)
