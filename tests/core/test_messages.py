import ast
import copy
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import odfviewer
from odfviewer.core.errors import InputError
from odfviewer.core.messages import in_python_words, join_messages, mention, phrase
from odfviewer.io.files.errors import Doubt
from odfviewer.io.files.quoting import mention_all
from odfviewer.io.settings import InputSettings
from odfviewer.ui.widgets.wording import in_window_words


@pytest.mark.parametrize(
    ("message", "command_line", "python", "window"),
    [
        (phrase("Give {--content sh}."), "Give --content sh.", 'Give content="sh".', "Give “Content: SH”."),
        (phrase("{--bval} of {}", "{a}.nii"), "--bval of {a}.nii", "bval of {a}.nii", "“b-values” of {a}.nii"),
        ("A " + mention("b0_threshold", 65.0), "A --b0-threshold 65", "A b0_threshold=65", "A “b0 threshold: 65”"),
        (phrase("A mask{(--mask)}."), "A mask (--mask).", "A mask (mask).", "A mask."),
        (
            mention_all({"frame": "fsl", "flip": "x"}),
            "--frame fsl --flip x",
            'frame="fsl", flip="x"',
            "“Frame: fsl”, “Flip: x”",
        ),
        (phrase("{}", "a--mask.nii"), "a--mask.nii", "a--mask.nii", "a--mask.nii"),
    ],
)
def test_each_side_spells_a_setting_its_own_way(message, command_line, python, window):
    assert (message, in_python_words(message), in_window_words(message)) == (command_line, python, window)


def test_a_doubt_is_stored_as_plain_text_and_keeps_its_settings_in_a_pickle():
    doubt = Doubt(join_messages(" ", ["It is odd.", phrase("Give {--frame fsl}.")]))
    assert json.dumps(doubt) == '"It is odd. Give --frame fsl."'
    for again in (pickle.loads(pickle.dumps(doubt)), copy.deepcopy(doubt)):
        assert isinstance(again, Doubt)
        assert in_python_words(again) == 'It is odd. Give frame="fsl".'


def test_an_error_carries_its_settings():
    error = InputError("It is odd.", phrase("Give {--tensor-order}, or {--content sh}."))
    assert pickle.loads(pickle.dumps(error.about("a.nii"))).settings == ("tensor_order", "content")
    with pytest.raises(InputError, match=r"lmax \(--lmax\) cannot be -3") as raised:
        InputSettings(lmax=-3)
    assert raised.value.settings == ("lmax",)
    assert in_window_words(raised.value.cause) == "SH order cannot be -3."


def test_python_callers_are_told_of_keywords():
    with pytest.raises(InputError, match='give content="sh"') as raised:
        odfviewer.from_array(np.random.default_rng(0).random((2, 2, 2, 25)))
    assert "--" not in str(raised.value) + repr(raised.value)
    with pytest.warns(odfviewer.InputNote, match="Ignored, since the content is SH: b0_threshold"):
        odfviewer.from_array(np.ones((2, 2, 2, 15)), content="sh", b0_threshold=9)


def bare_flags(node):
    """The texts below `node` that name a flag in prose, but for docstrings and the arguments of `Wordings`."""
    if isinstance(node, ast.Constant) and re.search(r"(?<!\{)[ (]--[a-z]|^--[a-z-]+ [a-z]", str(node.value)):
        yield node.value
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if not is_docstring and not (isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Wordings"):
        for child in ast.iter_child_nodes(node):
            yield from bare_flags(child)


@pytest.mark.parametrize(
    "package", ["api", "datasets", "io", "measures", "reconstruct", "scene/results", "scene/saving", "ui", "workflows"]
)
def test_no_message_names_a_flag_that_it_does_not_carry(package):
    files = sorted((Path(odfviewer.__file__).parent / package).rglob("*.py"))
    assert files and [text for file in files for text in bare_flags(ast.parse(file.read_bytes()))] == []
