import inspect
import json
import runpy
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

import odfviewer
from odfviewer.io.settings import InputSettings

pytestmark = pytest.mark.filterwarnings("ignore::odfviewer.InputNote")


def test_inspect_is_the_commands_dictionary(cli):
    printed = cli("inspect", "sample:small_64D", "--voxel", 5, 4, 5, "--nc", 20, "--bootstrap", 20, "--json")[1]
    report = odfviewer.load("sample:small_64D").inspect(np.array([5, 4, 5]), nc=20, bootstrap=20)
    assert json.loads(json.dumps(report)) == json.loads(printed) and report["intervals"]


def test_maps_are_the_commands_images(cli, tmp_path):
    assert cli("maps", "sample:paper", "--metrics", "gfa,separability", "--na", 6, "-o", tmp_path)[0] == 0
    field = odfviewer.load("sample:paper")
    maps = field.maps(["gfa", "separability"], na=6)
    assert list(maps) == ["gfa", "separability"] and list(field.maps("gfa")) == ["gfa"]
    for name, values in maps.items():
        assert values.any() and np.array_equal(values, nib.load(tmp_path / f"{name}.nii.gz").dataobj)
    for call in (lambda: field.maps("nothing"), lambda: field.maps(nc=1), lambda: field.inspect((0, 0, 9))):
        with pytest.raises(odfviewer.InputError):
            call()


def test_help_and_notebooks_see_the_keywords():
    assert list(inspect.signature(odfviewer.from_array).parameters) == [
        "values",
        "affine",
        "label",
        *InputSettings.table(),
    ]
    assert InputSettings.table()["flip"].help in odfviewer.load.__doc__


def test_editors_see_the_keywords():
    script = runpy.run_path(str(Path(__file__).parents[2] / "packaging/write_options.py"))
    is_current = script["TARGET"].read_text("utf-8") == script["source"]()
    assert is_current, "A setting has changed: run python packaging/write_options.py"
    assert Path(odfviewer.__file__).with_name("py.typed").exists()
