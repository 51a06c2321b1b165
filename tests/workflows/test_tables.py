import csv

import numpy as np
import pytest

from odfviewer.core.errors import Cancelled
from odfviewer.datasets.opening import open_dataset
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.maps import write_maps
from odfviewer.workflows.tables import write_region_table, write_voxel_table
from tests.measures.odfs import in_plane, qball, row_of

GROUPS = {"=all, of it": [(i, 0, 0) for i in range(4)], 7: [(1, 0, 0)], "empty": []}


@pytest.fixture(scope="module")
def field():
    """Separabilities 0.5, 0.2 and none, then no ODF."""
    return row_of([*(qball(in_plane(0, angle), 5000) for angle in (90, 70, 0)), np.zeros(45)])


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def cancel_halfway(share):
    if share >= 0.5:
        raise Cancelled


def test_voxel_table(field, tmp_path):
    write_voxel_table(tmp_path / "voxels.csv", field, GROUPS, AnalysisSettings())
    rows = rows_of(tmp_path / "voxels.csv")
    assert [(row["i"], row["x"], row["resolved"], row["separability"], row["fiber_class"]) for row in rows] == [
        ("0", "0", "1", "0.5", "2"),
        ("1", "1", "1", "0.2", "2"),
        ("2", "2", "0", "0", "1"),
        ("3", "3", "", "", ""),
        ("1", "1", "1", "0.2", "2"),
    ]
    assert (rows[0]["region"], rows[4]["region"]) == ("'=all, of it", "7")


def test_region_table(field, tmp_path):
    write_region_table(tmp_path / "regions.csv", field, GROUPS, AnalysisSettings())
    rows = {(row["region"], row["measure"]): row for row in rows_of(tmp_path / "regions.csv")}
    keys = "count", "share_resolved", "sum", "mean", "sd", "resolved_count", "resolved_mean"
    figures = [float(rows["'=all, of it", "separability"][key]) for key in keys]
    assert figures == pytest.approx([3, 2 / 3, 0.7, 0.7 / 3, np.std([0.5, 0.2, 0], ddof=1), 2, 0.35])
    assert rows["'=all, of it", "fiber_class=complex"]["sum"] == "2"
    assert (rows["7", "gfa"]["sd"], rows["empty", "gfa"]["count"], rows["empty", "gfa"]["mean"]) == ("", "0", "")


def test_a_voxel_with_one_peak_has_no_crossing_angle_to_average(field, tmp_path):
    write_region_table(tmp_path / "regions.csv", field, GROUPS, AnalysisSettings())
    row = next(row for row in rows_of(tmp_path / "regions.csv") if row["measure"] == "crossing_angle")
    assert (row["count"], float(row["share_resolved"])) == ("2", pytest.approx(2 / 3))
    assert float(row["mean"]) == pytest.approx(80, abs=3)


def test_cancelling_leaves_no_file(field, tmp_path):
    for write in (write_voxel_table, write_region_table):
        with pytest.raises(Cancelled):
            write(tmp_path / "table.csv", field, GROUPS, AnalysisSettings(), cancel_halfway)
    with pytest.raises(Cancelled):
        dataset = open_dataset("sample:paper", InputSettings(method="aqbi"))
        write_maps(tmp_path, dataset, None, AnalysisSettings(), cancel_halfway)
    assert not list(tmp_path.iterdir())
