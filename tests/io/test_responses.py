import numpy as np
import pytest

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.io.files.errors import Doubt
from odfviewer.io.gradients.responses import read_response
from odfviewer.reconstruct.acquisition.schemes import electrostatic
from odfviewer.reconstruct.given_response import GivenResponse
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings

ROWS = {0: "9 0 0", 1000: "7 -1 0.1", 2000: "5 -2 0.2", 3000: "3 -2 0.5"}
GRADIENTS = GradientTable(
    np.repeat([0, 1000, 2000, 3000], [1, 15, 15, 15]), np.vstack([[0, 0, 0], *[electrostatic(15)] * 3])
)


def used(tmp_path, line, b_values, encoding="utf-8", **settings):
    """The first number of the row that CSD takes, its shell, and the notes."""
    path, notes = tmp_path / "response.txt", []
    path.write_text("\n".join([line, *(ROWS[b] for b in b_values)]), encoding)
    found = prepare(GRADIENTS, ReconstructionSettings(**settings), None, {"wm": read_response(str(path), notes)})
    return found.response[0, 0], found.used["shell"], [*notes, *found.notes]


@pytest.mark.parametrize(
    "line",
    [
        "# Shells: 0,999,1999",
        "# Shells: 0,1,2",
        "#shells: 5, 1000.0, 2e3\r",
        "# made by hand\n # Shells: [0 1000 2000]",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_rows_are_matched_by_the_shells_line(tmp_path, line, encoding):
    assert used(tmp_path, line, [0, 1000, 2000], encoding, shell=2000)[:2] == (5, 2000)


def test_rows_may_be_in_any_order_and_for_more_shells_than_the_scan_has(tmp_path):
    assert used(tmp_path, "# Shells: 3000,1000,0,8000,2000", [3000, 1000, 0, 0, 2000], shell=1000)[0] == 7


def test_a_row_for_lightly_weighted_references_is_passed_over():
    gradients = GradientTable(np.repeat([0, 100, 1000], [1, 1, 15]), np.vstack([np.eye(3)[:2], electrostatic(15)]), 100)
    given = GivenResponse(np.array([[9, 0, 0], [8, -0.1, 0], [7, -1, 0.1]]), None, "response.txt")
    assert given.rows_for(gradients, [0, 1000])[:, 0].tolist() == [9, 7]


def test_the_automatic_shell_is_one_that_the_response_has(tmp_path):
    first, shell, notes = used(tmp_path, "# Shells: 999", [1000])
    assert (first, shell) == (7, 1000) and "the response has a row for it" in notes[0]


@pytest.mark.parametrize(("line", "settings"), [("# Shells: 999", {"shell": 3000}), ("# Shells: 1500", {})])
def test_a_response_of_another_shell_is_refused(tmp_path, line, settings):
    with pytest.raises(InputError, match="no row for b = 3000") as caught:
        used(tmp_path, line, [1000], **settings)
    assert caught.value.path.endswith("response.txt")


@pytest.mark.parametrize("line", ["# Shells: 0,1000,2000,3000", "# Shells: unknown", "# Shells:"])
def test_a_line_that_does_not_fit_the_rows_is_doubted(tmp_path, line):
    first, shell, notes = used(tmp_path, line, [3000])
    assert (first, shell) == (3, 3000) and isinstance(notes[0], Doubt)
    assert any("taken to be that of b = 3000" in note for note in notes)


def test_a_b0_s_row_does_not_stand_in_for_a_missing_shell(tmp_path):
    assert used(tmp_path, "", [1000, 2000, 3000], shell=2000)[0] == 5
    with pytest.raises(InputError, match="the first for a b0"):
        used(tmp_path, "", [0, 1000, 2000], shell=2000)
