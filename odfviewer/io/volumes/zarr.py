"""A Zarr array or an OME-Zarr image as a `StoredVolume`. Its axes are z, y, x, unless it or OME names others."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import Progress
from odfviewer.core.space.boxes import VoxelBox
from odfviewer.io.files.errors import Doubt, parsing
from odfviewer.io.files.units import UM_PER_UNIT
from odfviewer.io.source import check_real
from odfviewer.io.volumes.stored import StoredVolume, affine_of_spacing, not_one_volume, placeholder_doubt

_KIND = "a Zarr store"
_NOT_SPACE = ("t", "time", "times", "timepoint", "frame", "c", "ch", "channel", "channels", "band", "wavelength", "rgb")
_OTHER_NAMES = {"col": "x", "column": "x", "width": "x", "row": "y", "height": "y", "slice": "z", "depth": "z"}
_DEEPEST_LEVEL = 4  # folders below its image


@dataclass(frozen=True)
class _ZarrReader:
    path: Path
    axes: tuple[int, ...]  # the array's axes for x, y and z; any others have one entry

    def fill(self, box: VoxelBox, out: np.ndarray, progress: Progress) -> None:
        progress(0)
        array, spans = _open(self.path), dict(zip(self.axes, box, strict=True))
        with parsing(_KIND):
            values = array[tuple(spans.get(axis, 0) for axis in range(array.ndim))]
        out[:] = values.transpose([sorted(self.axes).index(axis) for axis in self.axes[::-1]])


def open_zarr(path: Path, as_slices: bool = False) -> StoredVolume:
    """Open a Zarr array. Of an OME-Zarr image it opens the finest level, unless `path` names another."""
    node = _open(path)
    notes: tuple[str, ...] = ()
    with parsing(_KIND):
        if series := _series(node):
            volume = open_zarr(path / node[series[0]].path, as_slices)
            notes = (_doubt_of_several(len(series)),) if series[1:] else ()
            return dataclasses.replace(volume, path=path, notes=(*notes, *volume.notes))
        if hasattr(node, "shape"):
            array_path = path
            scales, level = _image_around(path)
        else:
            scales, *others = _multiscales(node) or [{}]
            level = scales["datasets"][0] if scales else None
            array_path = path / (level["path"] if level else _only_array(node))
            if not scales:
                scales, level = _image_around(array_path)
            if others:
                notes = (_doubt_of_several(len(others) + 1),)
            node = _open(array_path)
        # Versions before 0.4 list bare names, or none.
        listed = (
            [axis if isinstance(axis, dict) else {"name": axis} for axis in scales.get("axes", ())] if level else []
        )
        listed = listed if len(listed) == node.ndim else []
        if node.ndim < 3:
            raise not_one_volume(node.shape)
        named = listed or [name if isinstance(name, dict) else {"name": name} for name in _own_names(node)]
        marked = [axis for axis, size in enumerate(node.shape) if size > 1 and not _may_be_space(named[axis])]
        if as_slices and len(marked) == 1 and node.ndim - node.shape.count(1) == 3:
            notes += (f"As asked, its axis {named[marked[0]]['name']} is taken as depth.",)
            named = [{"name": "t"} if size == 1 else axis for axis, size in zip(named, node.shape, strict=True)]
            named[marked[0]], listed = {"name": ""}, []  # and its scale is no length
        axes = _space_axes(named)
        notes += _notes_of_absent_chunks(node)
        if any(size != 1 for axis, size in enumerate(node.shape) if axis not in axes):
            raise not_one_volume(node.shape)
        check_real(np.dtype(node.dtype))
        doubt: str | None
        affine, doubt = affine_of_spacing((1, 1, 1)), "It does not state its voxel size."
        if level and listed:
            steps = [*level.get("coordinateTransformations", ()), *scales.get("coordinateTransformations", ())]
            affine, doubt = _geometry(steps, axes, [listed[axis].get("unit") for axis in axes])
        shape = tuple(node.shape[axis] for axis in axes)
    reader, rearranged = _ZarrReader(array_path, axes), axes != tuple(range(node.ndim))[:-4:-1]
    return StoredVolume(path, shape, np.dtype(node.dtype), reader, affine, doubt, notes=notes, rearranged=rearranged)


def is_zarr(folder: Path) -> bool:
    return any((folder / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def _open(path: Path) -> Any:
    try:
        import zarr
    except ImportError:
        fix = "Install odfviewer's extra 'large' (pip install zarr)."
        raise InputError("Reading Zarr needs the package zarr, which is not installed.", fix) from None
    path.stat()
    with parsing(_KIND):
        return zarr.open(zarr.storage.LocalStore(path, read_only=True), mode="r")


def _ome_attributes(group: Any) -> dict[str, Any]:
    attributes = dict(group.attrs)
    return attributes.get("ome", attributes)


def _multiscales(group: Any) -> list[dict[str, Any]]:
    return _ome_attributes(group).get("multiscales") or []


def _series(node: Any) -> list[str]:
    """The images of a group in the bioformats2raw layout: those that it lists, or else its numbered groups."""
    if hasattr(node, "shape") or "bioformats2raw.layout" not in _ome_attributes(node) or _multiscales(node):
        return []
    listed = _ome_attributes(node["OME"]).get("series") if "OME" in node else None
    return listed or sorted(filter(str.isdecimal, node.group_keys()), key=int)


def _doubt_of_several(count: int) -> Doubt:
    return Doubt(f"Of its {count} images the first is used. For another, give its array.")


def _image_around(array: Path) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The OME image of which `array` is a level, in whichever group above it, and that level."""
    for folder in filter(is_zarr, list(array.parents)[:_DEEPEST_LEVEL]):
        for scales in _multiscales(_open(folder)):
            for level in scales.get("datasets", ()):
                if folder / level["path"] == array:
                    return scales, level
    return {}, None


def _own_names(array: Any) -> list[Any]:
    """The names of the array's axes, as Zarr 3 or xarray writes them."""
    own = getattr(array.metadata, "dimension_names", None)
    lists = (own, *map(array.attrs.get, ("_ARRAY_DIMENSIONS", "axes", "axis_names")))
    whole = (list(names) for names in lists if isinstance(names, Sequence) and len(names) == array.ndim)
    return next(whole, [""] * array.ndim)


def _notes_of_absent_chunks(array: Any) -> tuple[str, ...]:
    """Notes on absent chunks. Zarr reads them as the fill value, so a partial copy gives no error."""
    if array.shards or not (absent := array.nchunks - array.nchunks_initialized) > 0:
        return ()
    return (
        f"{absent:,} of its {array.nchunks:,} chunks have no file, and are read as blank. "
        "If the volume is not blank there, copy the store again.",
    )


def _may_be_space(axis: dict[str, Any]) -> bool:
    return str(axis["name"]).lower() not in _NOT_SPACE and axis.get("type") not in ("time", "channel")


def _space_axes(listed: list[dict[str, Any]]) -> tuple[int, ...]:
    """The array's axes for x, y and z. Those that are not named so are the last that may be space, as z, y, x."""
    names = [_OTHER_NAMES.get(name := str(axis["name"]).lower(), name) for axis in listed]
    space = [index for index, axis in enumerate(listed) if _may_be_space(axis)]
    if len(space) < 3:
        cause = f"It is not one 3D volume: its axes are {', '.join(names)}, and time and channels are not depth."
        raise InputError(
            cause, phrase("Give a volume with the axes z, y and x, or if that axis holds slices, {--as-slices}.")
        )
    unnamed = [index for index in space if names[index] not in ("x", "y", "z")]
    return tuple(names.index(name) if name in names else unnamed.pop() for name in "xyz")


def _only_array(group: Any) -> str:
    names = sorted(group.array_keys())
    if len(names) != 1:
        members = ", ".join(sorted(group.keys())[:8]) or "nothing"
        raise InputError(f"It is a group that holds {members}.", "Give the path of one array or image inside it.")
    return names[0]


def _geometry(steps: list[dict[str, Any]], axes: tuple[int, ...], units: list[Any]) -> tuple[np.ndarray, str | None]:
    """The affine of OME's scales and translations, applied in turn, and why it is not to be believed."""
    size, origin = np.ones(3), np.zeros(3)
    for step in steps:
        if "scale" in step:
            factor = np.array(step["scale"], np.float64)[list(axes)]
            size, origin = size * factor, origin * factor
        elif "translation" in step:
            origin = origin + np.array(step["translation"], np.float64)[list(axes)]
    factors = np.array([UM_PER_UNIT.get(str(unit).lower(), 0.0) for unit in units])
    doubt = placeholder_doubt(size.tolist()) if factors.all() else "Its voxel size has no unit of length."
    return (
        affine_of_spacing((1, 1, 1))
        if doubt
        else affine_of_spacing((size * factors).tolist(), (origin * factors).tolist())
    ), doubt
