import numpy as np
import pytest

from odfviewer.core.errors import InputError
from odfviewer.scene.model.positions import position_numbers, position_unit, read_position


@pytest.mark.parametrize(
    ("size", "text"),
    [
        (2, "−6.0, 0.0, 8.0 mm"),
        (0.15, "−0.45, 0.00, 0.60 mm"),
        (0.0065, "−19.5, 0.0, 26.0 µm"),
        (1e-4, "−0.30, 0.00, 0.40 µm"),
    ],
)
def test_a_position_is_written_finely_enough_and_read_back(size, text):
    affine = np.diag([-size, -size, size, 1])
    assert f"{position_numbers(affine, (3, 0, 4))} {position_unit(affine)}" == text
    assert read_position(text, "mm") == pytest.approx((-3 * size, 0, 4 * size))


@pytest.mark.parametrize("text", ["-1 2.5 30", "(−1.0, 2.5, 30.0) mm", "[-1; +2.5; 3e1]", "-1000 2500 30000um"])
def test_the_ways_to_type_a_position(text):
    assert read_position(text, "mm") == pytest.approx((-1, 2.5, 30))


@pytest.mark.parametrize("text", ["", "mm", "1 2", "1,5 2,5 3,5", "1 2 nan", "1 2 3 cm", "1 2 3 m"])
def test_what_is_no_position(text):
    with pytest.raises(InputError, match="not a position"):
        read_position(text, "mm")
