"""The numbers of each lobe, against ODFs whose lobes are known."""

import numpy as np
import pytest

import odfviewer
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere
from tests.measures.odfs import in_plane, rotation

POINTS = np.array(icosphere(2562).vertices)
POWER = 12  # of the cosine, so that SH of order 12 hold a lobe exactly
pytestmark = pytest.mark.filterwarnings("ignore::odfviewer.InputWarning")


def field_of(axes, heights, stored="sh"):
    amplitudes = (POINTS @ np.transpose(axes)) ** POWER @ heights
    if stored == "odf":
        return odfviewer.from_array(amplitudes[None, None, None], directions=POINTS, content="odf")
    coefficients = np.linalg.lstsq(sh_matrix(POWER, POINTS), amplitudes)[0]
    return odfviewer.from_array(coefficients[None, None, None], content="sh", basis="mrtrix3", frame="world")


@pytest.mark.parametrize(("stored", "sampling"), [("sh", "fixed"), ("sh", "aligned"), ("odf", "fixed")])
@pytest.mark.parametrize("turn", range(3))
def test_lobes_of_known_size(stored, sampling, turn):
    axes, heights = rotation(turn), np.array([1.0, 0.6, 0.4])
    lobes = field_of(axes, heights, stored).inspect((0, 0, 0), sampling=sampling)["lobes"]
    width = 4 * np.pi / (POWER + 1)  # the integral of cos¹² over the sphere
    assert np.abs(np.sum([lobe["direction"] for lobe in lobes] * axes, axis=1)) == pytest.approx(1, abs=1e-3)
    expected = {"amplitude": heights, "integral": width * heights, "share": heights / 2, "dispersion": [width] * 3}
    for name, values in expected.items():
        assert [lobe[name] for lobe in lobes] == pytest.approx(values, rel=0.03), name


@pytest.mark.parametrize(
    ("rule", "count"),
    [({}, 2), ({"peak_threshold": 0.1}, 3), ({"peak_threshold": 0.6}, 1), ({"peak_amplitude": 1.2}, 1)]
    + [({"peak_amplitude": 3}, 0), ({"peak_separation": 70}, 1)],
)
def test_the_rule_that_finds_peaks(rule, count):
    field = field_of([*in_plane(0, 60), (0, 0, 1)], [2, 1, 0.3])
    report = field.inspect((0, 0, 0), **rule)
    assert report["peak_count"] == len(report["lobes"]) == field.maps("peak_count", **rule)["peak_count"] == count
    assert sum(lobe["share"] for lobe in report["lobes"]) == pytest.approx(min(count, 1))


def test_a_maximum_near_a_peak_is_part_of_its_lobe():
    (lobe,) = field_of(in_plane(0, 60), [2, 1]).inspect((0, 0, 0), peak_separation=70)["lobes"]
    assert lobe["integral"] == pytest.approx(3 * 4 * np.pi / (POWER + 1), rel=0.01)
