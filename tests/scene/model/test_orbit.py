import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odfviewer.core.errors import InputError
from odfviewer.scene.model.orbit import SIDES, VOLUME_ORBIT, Orbit

ORBITS = st.builds(Orbit, st.floats(-180, 180), st.floats(-90, 90), st.floats(-180, 180))


@given(ORBITS, st.floats(-60, 60), st.floats(-60, 60))
def test_the_near_side_follows_the_drag_from_any_pose(orbit, right, down):
    near = orbit.view()[2]
    angle = np.hypot(right, down)
    expected = np.array([right, -down]) * np.sinc(angle / 180) * np.pi / 180
    assert orbit.turned(right, down).view()[:2] @ near == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("base", [np.eye(3), VOLUME_ORBIT.view()])
def test_standard_views_are_upright_rotations(side, base):
    view = Orbit(roll=33).seen_from(side, base).view(base)
    assert view[2] == pytest.approx(SIDES[side], abs=1e-5)
    assert view[1] == pytest.approx((0, 1, 0) if side in ("above", "below") else (0, 0, 1), abs=1e-5)
    assert np.linalg.det(view) == pytest.approx(1)


@given(ORBITS)
def test_a_pan_moves_the_subject_that_way_and_survives_storing(orbit):
    moved = orbit.panned(0.3, -0.2).zoomed(3)
    assert moved.view() @ -np.array(moved.shift) == pytest.approx((0.3, -0.2, 0), abs=1e-9)
    assert Orbit.from_dict(json.loads(json.dumps(moved.to_dict()))) == moved


@pytest.mark.parametrize("stored", [None, [], {"zoom": 0}, {"roll": "x"}, {"shift": [1]}, {"azimuth": float("nan")}])
def test_a_damaged_camera_is_refused(stored):
    with pytest.raises(InputError, match="camera"):
        Orbit.from_dict(stored)
