import numpy as np
import pytest

from odfviewer.core.errors import InputError
from odfviewer.io.transform import read_transform

ROWS = "0 -1 0 5\n1 0 0 6.5\n0 0 1 7\n"


@pytest.mark.parametrize("text", [ROWS, ROWS + "0 0 0 1", "# rigid\r\n" + ROWS.replace(" ", ", ")])
def test_spellings(tmp_path, text):
    (tmp_path / "move.txt").write_text(text)
    assert np.array_equal(read_transform(tmp_path / "move.txt") @ [1, 0, 0, 1], [5, 7.5, 7, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 0 0\n0 1 0\n0 0 1", "3 by 3"),
        (ROWS + "1 2 3 1", "transposed"),
        (ROWS.replace("-1", "0"), "inverted"),
        (ROWS.replace("7", "nan"), "not finite"),
        ("#Insight Transform File V1.0\nParameters: 1 0 0 0 1 0 0 0 1 0 0 0", "ITK"),
        (None, "no such file"),
    ],
)
def test_bad_transforms(tmp_path, text, message):
    if text is not None:
        (tmp_path / "move.txt").write_text(text)
    with pytest.raises(InputError, match=rf"move\.txt.*{message}"):
        read_transform(tmp_path / "move.txt")
