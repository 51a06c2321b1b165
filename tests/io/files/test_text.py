from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odfviewer import InputError
from odfviewer.datasets.dwi.b_values import decide_table
from odfviewer.io.files.text import decode, parse_numbers, read_numbers
from odfviewer.io.formats.arrays.point_cloud import point_cloud
from odfviewer.io.formats.directions import read_directions
from odfviewer.io.gradients.tables import read_bvals, split_table
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import StoredGradients

TABLE = [[0, 0, 0, 0], [0.6, -0.8, 0, 1000], [-0.125, 0.5, 0.857, 2500.5]]
CLEAN = "0 0 0 0\n0.6 -0.8 0 1000\n-0.125 0.5 0.857 2500.5\n"
COMMAS = CLEAN.replace(" ", ",")
GERMAN = CLEAN.replace(" ", ";").replace(".", ",")
FORMS = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "commas": COMMAS,
    "commas and spaces": CLEAN.replace(" ", ", "),
    "semicolons": GERMAN,
    "decimal commas, spaces": CLEAN.replace(".", ","),
    "decimal commas, quoted": "\n".join('"' + line.replace(";", '","') + '"' for line in GERMAN.split()),
    "title and heading": "Größe 2024, run 3\n\nx;y;z;b\n" + GERMAN,
    "excel's hint": "sep=;\n" + GERMAN,
    "empty rows": "\n" + COMMAS.replace("\n", "\n,,,\n"),
    "empty columns": "\n".join(f",{line},," for line in COMMAS.split()),
    "comments": "# one\n% two\n" + CLEAN.replace("1000", "1000 # three"),
    "count line": "3\n" + CLEAN,
    "typographic": CLEAN.replace("-", "−").replace(" ", "\u00a0"),
    "thousands": CLEAN.replace("1000", "1,000").replace("2500", "2,500"),
    "german thousands": GERMAN.replace("1000", "1.000").replace("2500", "2.500"),
    "french thousands": GERMAN.replace("1000", "1\u202f000").replace("2500", "2\u202f500"),
    "fortran": CLEAN.replace("1000", "1.0D+03"),
    "accounting": COMMAS.replace("-0.8", "(0.8)").replace("-0.125", "(0.125)"),
    "named columns": "b-value (s/mm²),gz,gy,gx\n" + "\n".join(",".join(row.split(",")[::-1]) for row in COMMAS.split()),
    "columns of text": "name\tx\ty\tz\tb\tnote\n"
    + "".join(f"dir\t{row}\tlooks fine\n" for row in COMMAS.split()).replace(",", "\t"),
    "numbered columns": "0,1,2,3\n" + COMMAS,
    "tabs and thousands": CLEAN.replace(" ", "\t").replace("1000", "1 000"),
    "code fence": f"```text\n{CLEAN}```\n",
    "comma at each line's end": CLEAN.replace("\n", ",\n"),
    "printed array": str(np.array(TABLE)),
}


@pytest.mark.parametrize("form", FORMS)
def test_tables_as_people_write_them(form):
    np.testing.assert_allclose(parse_numbers(FORMS[form]), TABLE)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]
)
def test_encodings(tmp_path, encoding):
    (tmp_path / "table.txt").write_bytes(FORMS["title and heading"].encode(encoding))
    np.testing.assert_array_equal(read_numbers(tmp_path / "table.txt"), TABLE)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,1000,1000", [[0, 1000, 1000]]),
        ("0,100,200\n5,300,400", [[0, 100, 200], [5, 300, 400]]),
        ("0\n999,5\n1000", [[0], [999.5], [1000]]),
        ("0 1,000 2,000", [[0, 1000, 2000]]),
        ("NaN NaN NaN\n1 0 0", [[np.nan] * 3, [1, 0, 0]]),
    ],
)
def test_commas_and_gaps_that_could_be_misread(text, expected):
    np.testing.assert_array_equal(parse_numbers(text), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3\n4 5\n", "Line 2 has 2 numbers"),
        ("1 2 3\n4 x 6\n", "Line 2 has 'x'"),
        ("O.5 2 3\n4 5 6\n", "Line 1 has 'O.5'"),
        ("1,2,3\n4,,6\n", "Line 2 has an empty cell"),
        ("about 1,2,3\n4,5,6\n", "Line 1 has 'about 1'"),
        ("#DIV/0!,2.5,3\n4,5,6\n", "Line 1 has '#DIV/0!'"),
        ("#DIV/0!,0,0,0\n1,0,0,1000\n", "Line 1 has '#DIV/0!'"),
        ("o 0 0\n1 0 0\n", "Line 1 has 'o'"),
        ("210 -137 l2\n", "Line 1 has 'l2'"),
        ("only words\n", "no table"),
    ],
)
def test_mistakes_are_named_by_line(text, message):
    with pytest.raises(InputError, match=message):
        parse_numbers(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0;995;1.000;2.005", [0, 995, 1000, 2005]),
        ("5\n1.000\n1.000", [5, 1000, 1000]),
        ("5 995 1,005", [5, 995, 1005]),
        ("5.000 995.000", [5, 995]),
        ("1.000 1000", [1, 1000]),
        ("0.001 700", [0.001, 700]),
    ],
)
def test_points_in_b_values(tmp_path, text, expected):
    (tmp_path / "a.bval").write_text(text)
    assert read_bvals(str(tmp_path / "a.bval")).tolist() == expected


def test_angles_in_radians_and_degrees(tmp_path):
    for scale in (1, 180 / np.pi):
        np.savetxt(tmp_path / "d.txt", scale * np.pi * np.array([[0, 0.5], [0.5, 0.5], [0, 0]]))
        np.testing.assert_allclose(read_directions(str(tmp_path / "d.txt")), np.eye(3), atol=1e-12)


CELLS = st.sampled_from(["0", "1", "-1", ".5", "1000", "1e400", "1e200", "nan", "1,5", "1.000", "b", '"', "#", ""])
ROWS = st.builds(str.join, st.sampled_from(" ,;\t|"), st.lists(CELLS, min_size=3, max_size=4))


@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(st.binary(max_size=60) | st.text(max_size=60).map(str.encode) | st.lists(ROWS).map("\n".join).map(str.encode))
def test_any_bytes_give_a_sound_table_or_a_message(content):
    with suppress(InputError):
        assert np.isfinite(point_cloud(parse_numbers(decode(content))).directions).all()
    with suppress(InputError):
        bvals, vectors = split_table(parse_numbers(decode(content)))
        if bvals is not None:
            table = decide_table(StoredGradients(bvals, vectors, "world"), InputSettings()).table
            np.testing.assert_allclose(np.linalg.norm(table.directions, axis=1)[~table.is_b0], 1)


@given(
    st.lists(st.lists(st.floats(-1e5, 1e5), min_size=3, max_size=3), min_size=1, max_size=6),
    st.sampled_from([(" ", "."), ("\t", "."), (",", "."), (";", ","), (";", "."), ("\t", ",")]),
)
def test_written_numbers_come_back(rows, marks):
    text = "\n".join(marks[0].join(f"{value:.6f}".replace(".", marks[1]) for value in row) for row in rows)
    np.testing.assert_allclose(parse_numbers(text), rows, atol=1e-6)
