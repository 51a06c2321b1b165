"""A user's own methods and measures, in every command."""

import csv
import json
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

import odfviewer
from odfviewer.core.sh import sh_matrix
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.reconstruct.table import METHODS
from odfviewer.scene.edits.short_flags import MapFlags
from odfviewer.scene.layers.table import KINDS
from odfviewer.scene.model.settings import DisplaySettings, FigureSettings
from odfviewer.scene.saving.command_line import render_arguments
from odfviewer.scene.saving.description import build_state
from odfviewer.scene.saving.file import read_scene, save_scene
from odfviewer.scene.saving.missing_plugins import _NAME_MEASURES
from odfviewer.scene.saving.options import SceneOptions, describe_scene
from odfviewer.workflows import plugins
from tests.cli.commands.test_profile import lines, save_tck

pytestmark = pytest.mark.filterwarnings("ignore::odfviewer.InputWarning")
EXAMPLE = Path(__file__).parents[2] / "docs" / "example_plugin.py"
SCAN = "sample:small_64D"
# For the ODF 1 + k x², the mean of x² is (1/3 + k/5) / (1 + k/3): 2/5 for k = 1, and 7/15 for k = 3.
ALONG_X = """
@odfviewer.register_measure("along_x", unit="share")
def along_x(amplitudes, directions):
    return -(amplitudes @ directions[:, 0] ** 2) / amplitudes.sum(axis=1)
"""
FAULTS = {
    "1 / 0": "raised ZeroDivisionError: division by zero (line 5 of mine.py)",
    "__import__('sys').exit()": "raised SystemExit",
    "good.T[:1, None]": "returned an array of shape",
    "good * np.nan": "returned NaN",
    "None": "returned None",
}


@pytest.fixture(autouse=True)
def files(plugin, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    directions = np.random.default_rng(0).normal(size=(200, 3))
    x = directions[:, 0] / np.linalg.norm(directions, axis=1)
    for k in (1, 3):
        odf = np.linalg.lstsq(sh_matrix(4, directions), 1 + k * x**2)[0]
        nib.save(nib.Nifti1Image(np.tile(odf, (12, 8, 8, 1)).astype(np.float32), np.eye(4)), f"k{k}.nii")


def rows(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def image(path):
    return nib.load(path).get_fdata()


def test_a_measure_is_in_maps_comparisons_regions_profiles_and_inspect(cli, plugin, qapp):
    own = "--plugin", plugin(ALONG_X)
    assert cli("maps", "k1.nii", *own, "-o", "maps")[0] == 0
    np.testing.assert_allclose(image("maps/along_x.nii.gz"), -2 / 5, atol=2e-3)
    assert json.loads(Path("maps/maps.json").read_text())["measures"]["along_x"]["unit"] == "share"
    assert cli("compare", "k1.nii", "k3.nii", *own, "--metrics", "along_x", "-o", "both")[0] == 0
    np.testing.assert_allclose(np.abs(image("both/along_x_difference.nii.gz")), 1 / 15, atol=2e-3)
    region = "--region", "A: 1-3,2,2", "--metrics", "along_x"
    assert cli("regions", "k3.nii", *own, *region, "-o", "regions.csv")[0] == 0
    assert float(rows("regions.csv")[0]["mean"]) == pytest.approx(-7 / 15, abs=2e-3)
    save_tck("cc.tck", lines())
    assert cli("profile", "k1.nii", *own, "--bundle", "cc.tck", "--nodes", 5, "--metrics", "along_x", "-o", "p")[0] == 0
    np.testing.assert_allclose([float(row["along_x"]) for row in rows("p/profiles.csv")], -2 / 5, atol=2e-3)
    said = json.loads(cli("inspect", "k1.nii", *own, "--voxel", 1, 1, 1, "--json")[1])
    assert said["along_x"] == pytest.approx(-2 / 5, abs=2e-3)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_the_example_finds_the_fibres_that_csa_finds(cli):
    assert len(EXAMPLE.read_text(encoding="utf-8").splitlines()) < 30
    cli("simulate", "-o", "scan", "--angle", 90, "--snr", 100)
    found = {}
    for method in ("opdt", "csa"):
        words = "inspect", "scan/dwi.nii.gz", "--method", method, "--plugin", EXAMPLE, "--json", "--voxel"
        found[method] = json.loads(cli(*words, *np.array(nib.load("scan/dwi.nii.gz").shape[:3]) // 2)[1])
    cosines = np.abs(np.array(found["opdt"]["peaks"][:2]) @ np.array(found["csa"]["peaks"][:2]).T)
    assert cosines.shape == (2, 2)
    assert cosines.max(axis=0).min() > 0.98
    entropy = plugins.PLUGINS["measure", "entropy"].function
    np.testing.assert_allclose(entropy(np.array([[1.0, 1, 1, 1], [1, 1, 0, 0]]), np.zeros((4, 3))), [0, -1])
    assert found["opdt"]["entropy"] < 0


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failing_measure_is_named_once_and_the_other_maps_are_written(cli, plugin, fault):
    file = plugin(f"@odfviewer.register_measure('bad')\ndef bad(a, d):\n    good = a[:, :1].sum(1); return {fault}")
    status, _, said = cli("maps", "k1.nii", "--plugin", file, "--metrics", "bad,gfa", "-o", "maps")
    assert (status, said.count(f"The plug-in measure bad {FAULTS[fault]}")) == (2, 1)
    assert np.isnan(image("maps/bad.nii.gz")).all()
    assert (image("maps/gfa.nii.gz") > 0.1).all()
    assert "bad failed in 768 of 768 voxels" in Path("maps/maps.json").read_text()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failing_method_is_named_and_nothing_is_written(cli, plugin, fault):
    body = f"def bad(s, b, g, d):\n    good = np.ones((len(s), len(d))); return {fault}"
    file = plugin(f"@odfviewer.register_method('bad')\n{body}")
    status, _, said = cli("reconstruct", SCAN, "--plugin", file, "--method", "bad", "-o", "bad.nii")
    assert status == 2
    assert f"The plug-in method bad {FAULTS[fault]}" in said
    assert not Path("bad.nii").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [(ALONG_X + "import absent", "ModuleNotFoundError"), ("def (", "SyntaxError"), ("", "It registers nothing")],
)
def test_a_file_that_fails_to_load_leaves_nothing_and_stops_nothing(cli, plugin, text, cause):
    files = "--plugin", plugin(text), "--plugin", "absent.py", "--plugin", EXAMPLE
    status, printed, said = cli("inspect", "k1.nii", *files, "--voxel", 1, 1, 1, "--json")
    assert status == 2
    assert cause in said.partition("mine.py was not loaded")[2]
    assert "absent.py was not loaded. There is no such file" in said
    assert json.loads(printed).keys() & {"along_x", "entropy"} == {"entropy"}


def test_names_that_are_taken_or_unsafe_are_refused():
    tables = DisplaySettings, FigureSettings, MapFlags, *(kind.settings for kind in KINDS.values())
    menus = [row for table in tables for row in table.table().values() if "gfa" in row.choices]
    assert {row.name for row in menus} - {"map"} <= set(_NAME_MEASURES)
    taken = {name for row in menus for name in row.choices}
    for name in (*taken, "valid", "gfa_difference", "../x", "a b", "a,b", "GFA", "", "nul", "x\n", 3, len):
        with pytest.raises(odfviewer.InputError):
            odfviewer.register_measure(name)
    with pytest.raises(odfviewer.InputError, match="csd is taken"):
        odfviewer.register_method("csd")


def test_installed_packages_are_loaded_and_a_broken_one_only_warns(cli, plugin, tmp_path, monkeypatch):
    plugin(ALONG_X, "installed_measure.py")
    Path("own-1.dist-info").mkdir()
    Path("own-1.dist-info/METADATA").write_text("Name: own\nVersion: 1\n")
    Path("own-1.dist-info/entry_points.txt").write_text("[odfviewer.plugins]\nlost = absent\nown = installed_measure\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(plugins, "_installed", set())
    status, printed, said = cli("inspect", "k1.nii", "--voxel", 1, 1, 1, "--json")
    del sys.modules["installed_measure"]
    assert (status, "along_x" in json.loads(printed)) == (0, True)
    assert "The plug-in lost (absent) was not loaded" in said


def test_a_scene_opens_without_its_plugins_and_the_command_line_names_them(cli, plugin):
    method = "@odfviewer.register_method('flat')\ndef flat(s, b, g, d): return np.ones((len(s), len(d)))"
    plugins.load_file(file := plugin(ALONG_X + method))
    settings = {"method": "flat", "glyph_color": "along_x", "region_columns": "gfa,along_x"}
    settings |= {"glyph_threshold_by": "along_x", "glyph_threshold": 0.5}
    options = SceneOptions([SCAN], settings, layer=["map:along_x", "map:fa"], set=[("1", "label=Mine")])
    state = build_state(describe_scene(options))
    save_scene(state, "s.odfscene")
    whole = build_state(read_scene("s.odfscene"))
    assert (whole.specs, whole.display, whole.layers) == (state.specs, state.display, state.layers)
    words = render_arguments(state, "again.png")
    assert "mine.py" not in Path("s.odfscene").read_text()

    plugins.forget_plugins()
    bare = build_state(read_scene("s.odfscene"))
    assert (bare.specs[0].settings.method, bare.specs[0].label, bare.display.glyph_threshold) == (None, None, None)
    assert (bare.display.glyph_color, bare.display.region_columns) == ("direction", "gfa")
    assert [layer.source for layer in bare.layers] == [o.source for o in state.layers if o.source != "map:along_x"]
    status, _, said = cli("render", "s.odfscene", "-o", "bare.png")
    assert status == 0
    assert "Warning: The scene's plug-in method flat is not loaded" in said
    assert "Warning: The scene's plug-in measure along_x is not loaded" in said
    assert "flat" not in METHODS
    assert "along_x" not in MEASURES

    assert words[words.index("--plugin") + 1] == str(file.resolve())
    assert cli(*words)[0] == 0


def test_a_method_whose_mean_is_negative_gets_a_doubt(cli, plugin):
    file = plugin("odfviewer.register_method('low')(lambda s, b, g, d: -np.ones((len(s), len(d))))")
    said = cli("inspect", SCAN, "--plugin", file, "--method", "low", "--voxel", 5, 5, 5)[2]
    assert "Warning: Some voxels have no ODF, since the amplitudes of low have a negative mean" in said


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_one_command_scores_a_method_against_csd_on_a_users_table(cli, plugin, qapp):
    cli("simulate", "-o", "scan")
    broken = plugin("odfviewer.register_method('bad')(lambda *arrays: 1 / 0)")
    words = "--plugin", EXAMPLE, "--plugin", broken, "--methods", "opdt,bad,csd", "--metrics", "entropy"
    words += "--bval", "scan/dwi.bval", "--bvec", "scan/dwi.bvec", "--angles", "20,90", "--snrs", 40, "--trials", 10
    status, _, said = cli("evaluate", *words, "-o", "scores")
    assert (status, "plug-in method bad raised ZeroDivisionError" in said) == (2, True)
    means = {(row["method"], float(row["angle"]), row["measure"]): row["mean"] for row in rows("scores/results.csv")}
    for method in ("opdt", "csd"):
        assert [float(means[method, angle, "success"]) for angle in (20, 90)] == [0, 1]
    assert float(means["csd", 90, "entropy"]) < float(means["opdt", 90, "entropy"]) < 0
