"""The table of regions, against plain NumPy."""

import csv
import json

import numpy as np
import pytest

import odfviewer
from odfviewer.cli.main import main
from odfviewer.measures.regions import group_statistics
from odfviewer.scene.model.regions import Region


def test_group_statistics_are_numpys():
    rng = np.random.default_rng(0)
    values, groups = rng.normal(size=500).astype(np.float32), rng.integers(0, 7, 500)
    values[::9], groups[1] = np.nan, 8
    found = group_statistics(values, groups, 9)
    for group in range(7):
        own = values[(groups == group) & np.isfinite(values)].astype(float)
        expected = len(own), own.mean(), own.std(ddof=1), *np.quantile(own, [0.5, 0.25, 0.75])
        np.testing.assert_allclose(found[:, group], expected)
    np.testing.assert_array_equal(found[:, 7], [0, *[np.nan] * 5])
    np.testing.assert_array_equal(found[:, 8], [1, values[1], np.nan, *[values[1]] * 3])


@pytest.mark.filterwarnings("ignore::odfviewer.InputNote", "ignore::odfviewer.InputWarning")
def test_the_command_agrees_with_the_maps_and_spares_another_file(tmp_path):
    (tmp_path / "t.json").write_text("mine")
    field = odfviewer.load("sample:demo")
    voxels = field.masked_voxels()[::40][:60]
    words = [
        word for part in (voxels, voxels[20:]) for word in ("--region", f"{len(part)}: {Region.of('', part).as_text()}")
    ]
    assert (
        main(["regions", "sample:demo", *words, "--metrics", "gfa", "--na", "12", "-o", str(tmp_path / "t.csv")]) == 0
    )
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text(encoding="utf-8").splitlines()))
    gfa = field.maps(["gfa"])["gfa"]
    found = [row for row in rows if (row["measure"], row["voxels"]) == ("gfa", "all")]
    for row, part in zip(found, (voxels, voxels[20:]), strict=True):
        own = gfa[tuple(part.T)]
        expected = [len(own), own.mean(), np.median(own)]
        assert [float(row[name]) for name in ("count", "mean", "median")] == pytest.approx(expected, rel=1e-4)
    assert (tmp_path / "t.json").read_text() == "mine"
    assert json.loads((tmp_path / "t.csv.json").read_text(encoding="utf-8"))["fields"][0]["settings"]["na"] == 12


@pytest.mark.filterwarnings("ignore::odfviewer.InputNote", "ignore::odfviewer.InputWarning")
def test_each_field_has_its_own_shares_and_supported_rows():
    fields = [odfviewer.load("sample:demo", method=method) for method in ("csd", "aqbi")]
    rows = odfviewer.regions(*fields, metrics="separability", nc=20)
    for method, field in zip(("csd", "aqbi"), fields, strict=True):
        maps = field.maps(["separability", "crossing_evidence", "supported"], nc=20)
        separability, evidence, supported = (values[field.mask] for values in maps.values())
        found = {(row["measure"], row["voxels"]): row["mean"] for row in rows if row["method"] == method}
        assert found == pytest.approx(
            {
                ("separability", "all"): separability.mean(),
                ("separability", "supported"): separability[supported > 0].mean(),
                ("resolved_with_evidence", "all"): np.mean(separability[evidence > 2] > 0),
                ("resolved_without_evidence", "all"): np.mean(separability[evidence < -np.log10(0.2)] > 0),
            },
            rel=1e-4,
        )
