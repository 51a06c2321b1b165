import io
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import scipy.io.matlab
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

from odfviewer import InputError
from odfviewer.io.formats.arrays.array_files import open_variables
from tests.io.scans import LAS, lobe_sh, opened, refusal


def real_arrays(path):
    """As SciPy reads them."""
    found = {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
    for name, value in list(found.items()):
        if type(value) is np.ndarray and value.dtype.names and value.shape == (1, 1):
            found |= {f"{name}.{field}": value[0, 0][field] for field in value.dtype.names}
    return {name: a for name, a in found.items() if type(a) is np.ndarray and a.dtype.kind in "buif" and a.size}


def assert_read_as_scipy_does(path):
    ours = {}
    with open_variables(path) as variables:
        for name, variable in variables.items():
            with suppress(InputError):  # complex or empty
                ours[name] = variable.load()
    np.testing.assert_equal(ours, real_arrays(path), err_msg=path.name)
    return len(ours)


def test_files_that_matlab_wrote():
    paths = sorted((Path(scipy.io.matlab.__file__).parent / "tests" / "data").glob("test*_[4-7].[1-5]*_*.mat"))
    if not paths:
        pytest.skip("this SciPy ships no MATLAB files")
    assert sum(assert_read_as_scipy_does(path) for path in paths if "hdf5" not in path.name) > 25


@pytest.mark.parametrize("compressed", [False, True])
def test_every_type_of_number(tmp_path, compressed):
    values = np.random.default_rng(0).integers(0, 100, (9, 20, 11))
    arrays = {
        kind: values.astype(kind) for kind in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8", "bool")
    }
    others = {"tiny": np.uint8([1, 2, 3]), "text": "abc", "z": 1j * values, "record": {**arrays, "inner": {"a": 1}}}
    savemat(tmp_path / "a.mat", arrays | others, do_compression=compressed)
    assert assert_read_as_scipy_does(tmp_path / "a.mat") == 23


def test_complex_and_truncated_files(tmp_path):
    savemat(tmp_path / "a.mat", {"sh": 1j * lobe_sh()})
    assert "complex" in refusal(tmp_path / "a.mat").cause
    (tmp_path / "b.mat").write_bytes((tmp_path / "a.mat").read_bytes()[:-9])
    assert "cut short" in refusal(tmp_path / "b.mat").cause


@settings(max_examples=100)
@given(st.dictionaries(st.integers(116, 260), st.sampled_from([0, 2, 14, 15, 48, 255]), max_size=3), st.booleans())
@example({184: 48}, False)  # an unknown type of number
def test_fuzzed_files(tmp_path_factory, changes, compressed):
    savemat(stream := io.BytesIO(), {"sh": lobe_sh(), "affine": LAS}, do_compression=compressed)
    content = bytearray(stream.getvalue())
    for place, byte in changes.items():
        content[place] = byte
    (path := tmp_path_factory.mktemp("fuzz") / "a.mat").write_bytes(content)
    with suppress(InputError):
        field = opened(path).field
        assert np.isfinite(field.coefficients(field.masked_voxels())).all()
