"""A Zarr array or an OME-Zarr image as a `StoredVolume`. Its axes are z, y, x, unless OME names others."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.boxes import VoxelBox
from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.io.errors import parsing
from odfviewer.io.source import check_real
from odfviewer.io.volumes.stored import UM_PER_UNIT, StoredVolume, not_one_volume, placeholder_doubt, spaced

_KIND = "a Zarr store"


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


def open_zarr(path: Path) -> StoredVolume:
    """Of an OME-Zarr image, the finest level; or the level that `path` names inside one."""
    node = _open(path)
    with parsing(_KIND):
        if hasattr(node, "shape"):
            array_path = path
            scales = _multiscales(_open(path.parent)) if is_zarr(path.parent) else {}
            level = next((entry for entry in scales.get("datasets", ()) if entry["path"] == path.name), None)
        else:
            scales = _multiscales(node)
            level = scales["datasets"][0] if scales else None
            array_path = path / (level["path"] if level else _only_array(node))
            node = _open(array_path)
        # Versions before 0.4 list bare names, or none.
        listed = (
            [axis if isinstance(axis, dict) else {"name": axis} for axis in scales.get("axes", ())] if level else []
        )
        names = [str(axis["name"]).lower() for axis in listed]
        if len(names) != node.ndim or not set("xyz") <= set(names):
            names, listed = [*[""] * (node.ndim - 3), *"zyx"], []
        axes = tuple(map(names.index, "xyz"))
        if node.ndim < 3 or any(size != 1 for axis, size in enumerate(node.shape) if axis not in axes):
            raise not_one_volume(node.shape)
        check_real(np.dtype(node.dtype))
        doubt: str | None
        affine, doubt = spaced((1, 1, 1)), "It does not state its voxel size."
        if level and listed:
            steps = [*level.get("coordinateTransformations", ()), *scales.get("coordinateTransformations", ())]
            affine, doubt = _geometry(steps, axes, [listed[axis].get("unit") for axis in axes])
        shape = tuple(node.shape[axis] for axis in axes)
    return StoredVolume(path, shape, np.dtype(node.dtype), _ZarrReader(array_path, axes), affine, doubt)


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


def _multiscales(group: Any) -> dict[str, Any]:
    attributes = dict(group.attrs)
    return (attributes.get("ome", attributes).get("multiscales") or [{}])[0]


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
    return (spaced((1, 1, 1)) if doubt else spaced((size * factors).tolist(), (origin * factors).tolist())), doubt
