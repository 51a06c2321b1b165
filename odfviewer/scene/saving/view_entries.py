"""The views as plain values: the "views" of a scene file, and what --view-set takes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.core.messages import phrase
from odfviewer.scene.edits import navigation
from odfviewer.scene.edits.short_flags import ViewFlags
from odfviewer.scene.model.document import ARRANGEMENTS
from odfviewer.scene.model.geometry import PLANES, nearest_voxel
from odfviewer.scene.model.orbit import CLOUD_ORBIT, VOLUME_ORBIT, Orbit
from odfviewer.scene.model.state import State

_ORBITS = {"3d": ("camera_3d", VOLUME_ORBIT), "cloud": ("cloud_camera", CLOUD_ORBIT)}
# "front" is the camera of whichever plane is in front, as --view gives it.
_LENGTHS = {"cursor": 3, "front": 4} | dict.fromkeys(PLANES, 4)
_NAMES = ("arrangement", "plane", "slice", "pair", *_LENGTHS, *_ORBITS)
VIEW_SET_HELP = (
    f"arrangement={'|'.join(ARRANGEMENTS)}; "
    + phrase("cursor=X,Y,Z in mm; axial, coronal or sagittal=X,Y,W,H as for {--view}; ")
    + "3d or cloud=AZIMUTH,ELEVATION, and if you like ROLL,ZOOM and a shift X,Y,Z in radii"
)


def view_entries(state: State) -> dict[str, Any]:
    entries: dict[str, Any] = {"arrangement": state.arrangement, "plane": state.plane, "pair": state.pair}
    entries["cursor"] = list(state.cursor)
    entries |= {plane: camera and list(camera) for plane, camera in zip(PLANES, state.cameras, strict=True)}
    return entries | {name: (orbit := getattr(state, part)) and orbit.to_dict() for name, (part, _) in _ORBITS.items()}


def check_view_entries(entries: Mapping[str, Any]) -> None:
    for name, value in entries.items():
        if name not in _NAMES:
            raise InputError(f"The views have no entry {name!r}.", phrase("Give {}.", VIEW_SET_HELP))
        if value is None:
            continue
        if name in ViewFlags.table():
            ViewFlags.table()[name].checked(value)
        elif name in _ORBITS:
            Orbit.from_dict(value)
        elif name in _LENGTHS and not _is_numbers(value, _LENGTHS[name]):
            raise InputError(f"The view's {name!r} cannot be {value!r}.", f"Give {_LENGTHS[name]} numbers, in mm.")
        elif name == "arrangement" and str(value) not in ARRANGEMENTS:
            raise InputError(f"There is no arrangement {value!r}.", f"Give one of {', '.join(ARRANGEMENTS)}.")


def _is_numbers(value: Any, count: int) -> bool:
    is_list = isinstance(value, list | tuple) and len(value) == count
    return is_list and all(type(number) in (int, float) and abs(number) < 1e30 for number in value)


def with_view_entries(state: State, entries: Mapping[str, Any]) -> State:
    """`state` with the views that checked `entries` name. The others stay as they are."""
    given = {name: value for name, value in entries.items() if value is not None}
    state = state.replace(**{name: given[name] for name in ("arrangement", "plane") if name in given})
    if "cursor" in given:
        state = navigation.put_cursor(state, nearest_voxel(given["cursor"], state.grid.shape, state.grid.affine))
    if "slice" in given:
        index, count = math.floor(given["slice"]), state.grid.shape[state.geometry_of(state.plane).axis]
        if index >= count:
            raise InputError(f"There is no {state.plane} slice {index}.", f"Choose from 0 to {count - 1}.")
        state = navigation.set_slice(state, state.plane, index)
    for name in (*PLANES, "front"):
        if name in given:
            state = navigation.set_camera(state, state.plane if name == "front" else name, given[name])
    for name, (part, default) in _ORBITS.items():
        if name in given:
            state = state.replace(**{part: Orbit.from_dict(given[name], default)})
    return state.replace(pair=int(given["pair"])) if "pair" in given else state


def read_assignment(text: str) -> tuple[str, Any]:
    """The entry that the value of a --view-set stands for."""
    name, _, words = text.partition("=")
    if name == "arrangement" or not words:
        return name, words or None
    try:
        numbers = [float(word) for word in words.split(",")]
        if name not in _ORBITS:
            return name, numbers
        if len(numbers) in (2, 3, 4, 7):
            angles = dict(zip(("azimuth", "elevation", "roll", "zoom"), numbers, strict=False))
            return name, angles | ({"shift": numbers[4:]} if numbers[4:] else {})
    except ValueError:
        pass
    raise InputError(phrase("{--view-set} cannot read {}.", repr(text)), phrase("Give {}.", VIEW_SET_HELP))


def assignments(entries: Mapping[str, Any]) -> Iterator[str]:
    """The values of --view-set for the cursor and cameras among `entries`."""
    for name, value in entries.items():
        if value is not None and name in _ORBITS:
            value = [value["azimuth"], value["elevation"], value["roll"], value["zoom"], *value["shift"]]
        if value is not None and name in (*_LENGTHS, *_ORBITS):
            yield f"{name}={','.join(repr(float(number)).removesuffix('.0') for number in value)}"
