"""The camera of a 3D picture, as plain numbers."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.sphere import unit

FROM_BEHIND = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
"""The base of the 3D view. A *view* is (3, 3): the world directions that point right, up and at the viewer."""

# Where the viewer stands, as a world direction.
SIDES = {
    "left": (-1, 0, 0),
    "right": (1, 0, 0),
    "front": (0, 1, 0),
    "back": (0, -1, 0),
    "above": (0, 0, 1),
    "below": (0, 0, -1),
}
ZOOMS = (0.25, 200.0)
_FARTHEST = 4.0  # radii


@dataclass(frozen=True)
class Orbit:
    """A parallel projection of a subject that has a centre and a radius.

    The angles, in degrees, turn a *base* view: the slice's for the point cloud, `FROM_BEHIND` for the 3D view.
    At `zoom` 1 the subject fits the picture. The camera looks at the subject's centre plus `shift` radii (RAS+).
    """

    azimuth: float = 20.0
    elevation: float = 15.0
    roll: float = 0.0
    zoom: float = 1.0
    shift: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def view(self, base: np.ndarray = FROM_BEHIND) -> np.ndarray:
        """(3, 3): the world directions that point right, up and at the viewer."""
        return _rotation(self.azimuth, self.elevation, self.roll) @ base

    def turned(self, right: float, down: float) -> Orbit:
        """As a trackball: the near side of the subject moves so many degrees right and down the picture."""
        from_here = math.degrees(math.atan2(down, right))
        step = _rotation(math.hypot(right, down), 0, -from_here) @ _rotation(0, 0, from_here)
        return self._with_rotation(step @ _rotation(self.azimuth, self.elevation, self.roll))

    def swung(self, right: float, down: float) -> Orbit:
        """As `turned`, but like a turntable, so that the base view's up stays up."""
        azimuth = (self.azimuth + right + 180) % 360 - 180
        return replace(self, azimuth=azimuth, elevation=min(max(self.elevation + down, -90.0), 90.0))

    def zoomed(self, factor: float) -> Orbit:
        """`factor` times nearer, within `ZOOMS`."""
        return replace(self, zoom=min(max(self.zoom * factor, ZOOMS[0]), ZOOMS[1]))

    def panned(self, right: float, up: float, base: np.ndarray = FROM_BEHIND) -> Orbit:
        """With the subject moved across the picture, by so many of its radii."""
        return self.centred_on(np.array(self.shift) - np.array([right, up]) @ self.view(base)[:2])

    def centred_on(self, shift: np.ndarray) -> Orbit:
        """Looking at the point `shift` (3,) radii from the subject's centre."""
        x, y, z = np.clip(shift, -_FARTHEST, _FARTHEST).tolist()
        return replace(self, shift=(x, y, z))

    def seen_from(self, side: Any, base: np.ndarray = FROM_BEHIND) -> Orbit:
        """From one of `SIDES` or any world direction (3,), with superior up; from above or below, anterior."""
        toward = unit(np.array(SIDES[side] if isinstance(side, str) else side))
        right = unit(np.cross((0, 1, 0) if abs(toward[2]) > 0.99 else (0, 0, 1), toward))
        return self._with_rotation(np.array([right, np.cross(toward, right), toward]) @ base.T)

    def facing(self, first: np.ndarray, second: np.ndarray, base: np.ndarray = FROM_BEHIND) -> Orbit:
        """Square on to the plane of two world directions (3,), and turned from `base` as little as that allows."""
        normal = np.cross(first, second)
        if np.linalg.norm(normal) < 1e-6:
            return self
        toward = base @ unit(normal)
        x, y, z = toward if toward[2] >= 0 else -toward
        right = np.array([1 - x * x / (1 + z), -x * y / (1 + z), -x])
        return self._with_rotation(np.array([right, np.cross((x, y, z), right), (x, y, z)]))

    def to_dict(self) -> dict[str, Any]:
        """What a scene file stores."""
        return asdict(self) | {"shift": list(self.shift)}

    @classmethod
    def from_dict(cls, stored: Any, default: Orbit | None = None) -> Orbit:
        """The reverse of `to_dict`. What `stored` leaves out is taken from `default`."""
        try:
            values = (default or cls()).to_dict() | stored
            x, y, z = values["shift"]
            numbers = [float(number) for number in (*map(values.get, _SCALARS), x, y, z)]
            if not all(map(math.isfinite, numbers)) or numbers[3] <= 0:
                raise ValueError
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                "A 3D camera is not valid.",
                "Give numbers for azimuth, elevation and roll, a zoom above 0, and three numbers for shift.",
            ) from None
        return cls(numbers[0], numbers[1], numbers[2]).zoomed(numbers[3]).centred_on(np.array(numbers[4:]))

    def _with_rotation(self, rotation: np.ndarray) -> Orbit:
        level = math.hypot(rotation[2, 0], rotation[2, 2])
        elevation = math.atan2(rotation[2, 1], level)
        if level > 1e-7:
            azimuth, roll = math.atan2(-rotation[2, 0], rotation[2, 2]), math.atan2(-rotation[0, 1], rotation[1, 1])
        else:  # at a pole, azimuth and roll are one
            azimuth, roll = math.atan2(rotation[0, 2], rotation[0, 0]), 0.0
        azimuth, elevation, roll = (round(math.degrees(angle), 4) + 0.0 for angle in (azimuth, elevation, roll))
        return replace(self, azimuth=azimuth, elevation=elevation, roll=roll)


_SCALARS = ("azimuth", "elevation", "roll", "zoom")
CLOUD_ORBIT = Orbit()
VOLUME_ORBIT = Orbit(azimuth=125.0, elevation=25.0)  # from the left, the front and a little above


def _rotation(azimuth: float, elevation: float, roll: float) -> np.ndarray:
    a, e, r = np.radians([azimuth, elevation, roll])
    turn = np.array([[np.cos(a), 0, np.sin(a)], [0, 1, 0], [-np.sin(a), 0, np.cos(a)]])
    tip = np.array([[1, 0, 0], [0, np.cos(e), -np.sin(e)], [0, np.sin(e), np.cos(e)]])
    spin = np.array([[np.cos(r), -np.sin(r), 0], [np.sin(r), np.cos(r), 0], [0, 0, 1]])
    return spin @ tip @ turn
