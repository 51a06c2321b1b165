"""What is public keeps working for good. Add to promised.txt with each new name; never take a line away."""

import inspect
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import odfviewer
from odfviewer.cli.main import COMMANDS, make_parser
from odfviewer.datasets.samples import SAMPLES
from odfviewer.io.settings import InputSettings
from tests.io.scans import DIRECTIONS, lobe_sh, save

PROMISED = Path(__file__).with_name("promised.txt")
REFERENCE = Path(__file__).parents[1] / "docs/reference.md"


def flags():
    """For each flag with its number of values and its choices, the commands that take it."""
    found = {}
    for command in (None, *COMMANDS):
        for action in make_parser(command)._actions:
            for flag in action.option_strings or ["(positional)"]:
                values = f"{flag} takes {1 if action.nargs is None else action.nargs}"
                for choice in ["", *(f" = {choice}" for choice in action.choices or ())]:
                    found.setdefault(values + choice, []).append(command or "window")
    return found


def promised():
    """Each line is a name, a colon, and words that must all still hold. A later release adds lines of its own."""
    words = {}
    for name, text in (line.rsplit(": ", 1) for line in PROMISED.read_text(encoding="utf-8").splitlines()):
        words.setdefault(name, []).extend(text.split())
    return words


def parameters(function):
    """Each parameter with its default, and with its place unless it can only be named."""
    return [
        f"{place}." * (row.kind is not row.KEYWORD_ONLY) + f"{name}={row.default}".removesuffix(f"={row.empty}")
        for place, (name, row) in enumerate(inspect.signature(function).parameters.items())
    ]


def offered(cli):
    result = odfviewer.measure([1, 0, 0], [[1, 0, 0], [0, 1, 0], [0, 0, 1]])
    defaults = {name: row.default for name, row in inspect.signature(odfviewer.measure).parameters.items()}
    return flags() | {
        "odfviewer": odfviewer.__all__,
        "measure": [
            f"{n}.{name}={default}".removesuffix(f"={inspect.Parameter.empty}")
            for n, (name, default) in enumerate(defaults.items())
        ],
        "measure returns": list(vars(result)),
        "load": [next(iter(inspect.signature(odfviewer.load).parameters)), *InputSettings.table()],
        "OdfField.sample": list(inspect.signature(odfviewer.load("sample:paper").sample).parameters),
        "OdfField.inspect": parameters(odfviewer.OdfField.inspect),
        "OdfField.maps": parameters(odfviewer.OdfField.maps),
        "samples": list(SAMPLES),
        "inspect --json": list(json.loads(cli("inspect", "sample:paper", "--json")[1])),
    }


def test_all_that_was_promised_is_still_offered(cli):
    now = offered(cli)
    assert {name: lost for name, words in promised().items() if (lost := set(words) - set(now.get(name, ())))} == {}


def test_the_attributes_of_a_field_and_an_error():
    field, error = odfviewer.load("sample:paper"), odfviewer.InputError("Cause.", "Fix.", "file")
    assert (field.shape, field.mask.shape, field.affine.shape) == ((10, 10, 1), (10, 10, 1), (4, 4))
    assert isinstance(error, ValueError) and (error.cause, error.fix, error.path) == ("Cause.", "Fix.", "file")


@pytest.mark.parametrize("options", [{}, {"basis": "descoteaux07"}, {"directions": "directions.txt"}], ids=str)
def test_a_field_of_stored_odfs_can_be_sent_to_another_process(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    np.savetxt("directions.txt", DIRECTIONS[:45])
    field = odfviewer.load(save("odf.nii", lobe_sh()), **options)
    copy = pickle.loads(pickle.dumps(field))
    np.testing.assert_array_equal(copy.sample([[1, 1, 1]], DIRECTIONS), field.sample([[1, 1, 1]], DIRECTIONS))


def test_the_reference_lists_every_flag_and_name():
    words = set(re.findall(r"[\w-]+", REFERENCE.read_text(encoding="utf-8")))
    names = {name.split()[0].replace("--no-", "--") for name in flags() if name.startswith("--")}
    assert (names | set(odfviewer.__all__) | set(COMMANDS)) - words == set()
