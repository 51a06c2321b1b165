import inspect
import io

import numpy as np
import pytest
from matplotlib.image import imread

import odfviewer
from odfviewer import InputError, InputNote, InputWarning
from odfviewer.cli.main import make_parser
from tests.io.scans import LAS, fibre_scan, lobe_sh, save

pytestmark = [pytest.mark.usefixtures("qapp"), pytest.mark.filterwarnings("ignore::odfviewer.InputNote")]

SMALL = {"width_mm": 80, "dpi": 72}


def pixels(figure):
    return imread(io.BytesIO(figure._repr_png_()))


def test_it_is_what_render_draws(cli, tmp_path):
    image = save(tmp_path / "a.nii", np.random.default_rng(0).random((9, 9, 9)), np.diag([3, 3, 3, 1]))
    flags = ["--layout", "comparison", "--voxel", 4, 5, 0, "--pin", 1, 1, 0, "--pin", 2, 2, 0, "--no-scale-bar"]
    flags += ["--layer", image, "--layer-set", 1, "opacity=0.4", "--set", 2, "method=csa", "--set", 1, "lmax=6"]
    words = ["render", "sample:paper", "sample:paper", *flags, "--width-mm", 80, "--dpi", 72]
    assert cli(*words, "-o", tmp_path / "command.png")[0] == 0
    figure = odfviewer.figure(
        odfviewer.load("sample:paper", lmax=6),
        "sample:paper",
        voxel=np.array([4, 5, 0]),
        pin=[(1, 1, 0), (2, 2, 0)],
        scale_bar=False,
        layer=image,
        layer_set={1: {"opacity": 0.4}},
        set={2: {"method": "csa"}},
        **SMALL,
    )
    figure.save(tmp_path / "python.png")
    assert np.array_equal(imread(tmp_path / "python.png"), imread(tmp_path / "command.png"))
    assert np.array_equal(pixels(figure), imread(tmp_path / "command.png")) and "80 ×" in repr(figure)


def test_an_array_draws_as_its_file_does_and_keeps_its_options(tmp_path):
    values = lobe_sh("descoteaux07")
    field = odfviewer.from_array(values, LAS, basis="descoteaux07", flip="x")
    path = save(tmp_path / "array.nii", values)
    drawn = pixels(odfviewer.figure(field, **SMALL))
    assert np.array_equal(drawn, pixels(odfviewer.figure(path, basis="descoteaux07", flip="x", **SMALL)))
    assert not np.array_equal(drawn, pixels(odfviewer.figure(field, flip=None, **SMALL)))


@pytest.mark.parametrize("options", [{}, {"mask": np.ones((3, 3, 2))}, {"grad": None, "bval": [0] + [2000] * 32}])
def test_a_loaded_field_is_drawn_from_another_folder(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    field = odfviewer.load(fibre_scan(tmp_path).name, method="dti", **options)
    monkeypatch.chdir(tmp_path.parent)
    drawn = odfviewer.figure(field, **SMALL)._state.fields[0].field
    assert np.array_equal(drawn.eigenvalues((1, 1, 1)), field.eigenvalues((1, 1, 1)))


def test_remarks_are_warned_of_once():
    with pytest.warns(InputWarning) as caught:
        field = odfviewer.load("sample:demo")
        said = len(caught)
        odfviewer.figure(field, **SMALL)
        assert len(caught) == said
        odfviewer.figure(field, flip="x", **SMALL)
    doubts = [warning for warning in caught[said:] if warning.category is not InputNote]
    assert [(warning.filename, "may be wrong" in str(warning.message)) for warning in doubts] == [(__file__, True)]


@pytest.mark.parametrize(
    "options, words",
    [
        ({"colour": "red"}, "no option 'colour'"),
        ({"voxel": (1, 2)}, "I, J, K"),
        ({"voxel": (1.5, 2, 0)}, "I, J, K"),
        ({"voxel": (1, 2, 30)}, "outside the image"),
        ({"voxel": (1, 2, 0), "position": (0, 0, 0)}, "one of them"),
        ({"layer": np.ones((3, 3, 3))}, "no place in the world"),
        ({"set": {3: {"lmax": 4}}}, "from 1 to 1"),
        ({"set": {1: "lmax"}}, "NAME=VALUE"),
        ({"mask": np.ones((10, 10, 1))}, "load or from_array"),
        ({"dpi": "high"}, "dpi"),
        ({"layout": "report", "no_voxel": True}, "voxel"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        odfviewer.figure("sample:paper", **options)


def test_bad_inputs_and_outputs(tmp_path):
    for inputs in ((), (lobe_sh(),), (tmp_path / "missing.nii",), ("memory:gone",)):
        with pytest.raises(InputError):
            odfviewer.figure(*inputs)
    with pytest.raises(InputError, match="figure format"):
        odfviewer.figure("sample:paper").save(tmp_path / "a.doc")


@pytest.mark.parametrize("function, command", [("figure", "render"), ("view", None)])
def test_the_keywords_are_the_commands_flags(function, command):
    flags = {action.dest for action in make_parser(command)._actions} - {"help", "version", "output", "caption"}
    flags.remove("plugin")  # a program registers its own methods and measures
    assert set(inspect.signature(getattr(odfviewer, function)).parameters) == flags, "Update api/scenes.py"


def test_two_arrays_of_one_name_keep_their_own_values():
    first, second = (odfviewer.from_array(lobe_sh() * scale, LAS) for scale in (1, 2))
    drawn = odfviewer.figure(first, second, **SMALL)._state.fields
    assert [opened.spec.name for opened in drawn] == ["array", "array 2"]
    alone = odfviewer.figure(second, **SMALL)._state.fields[0]
    a, b, c = (opened.field.sample([[1, 1, 1]], np.eye(3)) for opened in (*drawn, alone))
    np.testing.assert_allclose([b, c], [2 * a, 2 * a], rtol=1e-5)


def test_errors_name_keywords_and_no_flags():
    for options, words in (({"na": -1}, "^na cannot be -1"), ({"layer_set": {1: {"opacity": 1}}}, "^layer_set names")):
        with pytest.raises(InputError, match=words) as raised:
            odfviewer.figure("sample:paper", **options)
        assert "--" not in str(raised.value)
