"""Named sets of voxels."""

from __future__ import annotations

import colorsys
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField, checked_voxels
from odfviewer.core.space.frames import transform_points
from odfviewer.core.space.resample import resample_volume
from odfviewer.io.labels import label_table, read_labels
from odfviewer.scene.model.geometry import SliceGeometry, Voxel

_NOT_A_RUN = re.compile(r"(?<!\S)(?![0-9]{1,9}(?:-[0-9]{1,9})?,[0-9]{1,9},[0-9]{1,9}(?!\S))\S+|\A\s*\Z")
_DIGITS_ONLY = bytes(code if code in b"0123456789" else ord(" ") for code in range(256))
_LOOK = re.compile(r"\s*(?:(#[0-9a-fA-F]{6})\s+)?(hidden\s+)?")
FIRST_COLOR = "#d926b5"
_HUES = (0.14, 0.93, 0.27, 0.78, 0.0, 0.52, 0.2, 0.85, 0.35)  # between those of the lobes


def region_color(number: int) -> str:
    """The colour of region `number`, from 0, where no atlas gives one. It is brighter than any lobe's."""
    if number == 0:
        return FIRST_COLOR
    turn, place = divmod(number - 1, len(_HUES))
    channels = colorsys.hsv_to_rgb(_HUES[place], 0.85 - 0.55 * (turn * 0.618 % 1), 1)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


@dataclass(frozen=True)
class Region:
    """Voxels of the scene's grid. They are kept as runs, which are small enough for a history of brush strokes."""

    name: str
    runs: bytes  # int32 rows of the first i, the last i, j and k
    color: str = FIRST_COLOR  # as #rrggbb
    visible: bool = True

    @classmethod
    def of(cls, name: str, voxels: np.ndarray) -> Region:
        """The region of `voxels` (M, 3), which may be in any order and repeat."""
        voxels = np.asarray(voxels, np.int32).reshape(-1, 3)
        voxels = voxels[np.lexsort(voxels.T)]
        steps = np.diff(voxels, axis=0, prepend=-2, append=-2)
        is_break = (steps[:, 0] > 1) | steps[:, 1:].any(axis=1)
        firsts, lasts = voxels[is_break[: len(voxels)]], voxels[is_break[1:]]
        return cls(name, np.column_stack([firsts[:, 0], lasts]).astype(np.int32).tobytes())

    @classmethod
    def from_text(cls, name: str, text: str, shape: Voxel) -> Region:
        """The region that `as_full_text` wrote, on a grid of `shape`. Runs alone will do."""
        color, visible, runs = split_look(text)
        return replace(cls.of(name, decode_voxels(runs, shape)), color=color, visible=visible)

    def with_voxels(self, voxels: np.ndarray) -> Region:
        """A region of this name, colour and visibility that holds `voxels` (M, 3)."""
        return replace(self, runs=Region.of(self.name, voxels).runs)

    def in_slice(self, axis: int, index: int) -> np.ndarray:
        """The region's voxels (M, 3) at `index` along a voxel `axis`. The others are not unpacked."""
        rows = _rows(self.runs)
        if axis == 0:
            voxels = rows[(rows[:, 0] <= index) & (index <= rows[:, 1]), 1:].astype(np.intp)
            voxels[:, 0] = index
            return voxels
        rows = rows[rows[:, axis + 1] == index].astype(np.intp)
        return _voxels_of_runs(rows) if len(rows) else rows[:, 1:]

    @property
    def voxels(self) -> np.ndarray:
        """The region's voxels (M, 3), read-only, first axis fastest."""
        return _unpacked(self.runs)

    def __len__(self) -> int:
        first, last, _, _ = _rows(self.runs).T
        return int((last - first + 1).sum())

    def as_text(self) -> str:
        """The runs as in "3-9,12,1 4,13,1", for a scene file or a command line."""
        return " ".join(f"{i}{f'-{last}' if last > i else ''},{j},{k}" for i, last, j, k in _rows(self.runs).tolist())

    def as_full_text(self) -> str:
        """The runs after the colour and visibility, where those are not the default: "#ff8000 hidden 3-9,12,1"."""
        return join_look(self.color, self.visible, self.as_text())


def join_look(color: str, visible: bool, runs: str) -> str:
    """A region's colour, visibility and runs as one text."""
    return f"{color} " * (color != FIRST_COLOR) + "hidden " * (not visible) + runs


def split_look(text: str) -> tuple[str, bool, str]:
    """The colour, visibility and runs in a text of `join_look`."""
    look = _LOOK.match(text)
    assert look is not None  # all its parts are optional
    return (look[1] or FIRST_COLOR).lower(), not look[2], text[look.end() :]


def _rows(runs: bytes) -> np.ndarray:
    return np.frombuffer(runs, np.int32).reshape(-1, 4)


@lru_cache(maxsize=16)
def _unpacked(runs: bytes) -> np.ndarray:
    voxels = _voxels_of_runs(_rows(runs).astype(np.intp))
    voxels.flags.writeable = False
    return voxels


def _voxels_of_runs(rows: np.ndarray) -> np.ndarray:
    lengths = rows[:, 1] - rows[:, 0] + 1
    voxels = np.repeat(rows[:, 1:], lengths, axis=0)
    voxels[:, 0] += np.arange(len(voxels)) + 1 - np.repeat(np.cumsum(lengths), lengths)
    return voxels


def is_on_grid(field: OdfField, shape: Voxel, affine: np.ndarray) -> bool:
    """Whether `field` has this grid, so that voxel indices of the grid hold for it."""
    return field.shape == shape and np.allclose(field.affine, affine, atol=1e-4)


def carry_voxels(voxels: np.ndarray, to_new: np.ndarray, shape: Voxel) -> np.ndarray:
    """The voxels (K, 3) of a grid of `shape` that hold the centres of `voxels` (M, 3), moved by `to_new` (4, 4)."""
    moved = np.floor(transform_points(to_new, voxels) + 0.5).astype(np.intp)
    return moved[((moved >= 0) & (moved < shape)).all(axis=1)]


def carry_region(region: Region, to_new: np.ndarray, shape: Voxel) -> Region:
    """The region moved to a grid of `shape` by `to_new` (4, 4); empty if that grid has none of it."""
    voxels = region.voxels
    inside = np.zeros(voxels.max(axis=0, initial=0) + 1, bool)
    inside[tuple(voxels.T)] = True
    covered = np.argwhere(resample_volume(inside, to_new, shape, np.eye(4)))
    # A small region can slip between the centres of a coarser grid.
    return region.with_voxels(covered if len(covered) else carry_voxels(voxels, to_new, shape))


def voxels_inside(geometry: SliceGeometry, outline: np.ndarray) -> np.ndarray:
    """The slice's voxels (M, 3) whose centres lie inside `outline` (K, 2), in plane coordinates."""
    from matplotlib.path import Path as Outline

    cells = np.indices(geometry.cell_shape).reshape(2, -1).T
    return geometry.voxels(cells[Outline(outline).contains_points(geometry.to_plane(cells))])


def read_regions(path: str, field: OdfField, notes: list[str] | None = None) -> tuple[Region, ...]:
    """One region for each positive whole value of a label image; one in all for a mask or a map of fractions.

    What was assumed of the file, and any doubt, is added to `notes`.
    """
    _, values = read_labels(path, field, notes)
    voxels = np.argwhere(values > 0)
    if not len(voxels):
        raise InputError("No voxel of it is set within the open image.", "Give a mask in the same world space.", path)
    labels = values[tuple(voxels.T)].astype(np.int64)
    order = np.argsort(labels, kind="stable")
    found, starts = np.unique(labels[order], return_index=True)
    stem, table = Path(path).name.split(".")[0], label_table(path, notes)
    regions = []
    for number, (value, group) in enumerate(zip(found.tolist(), np.split(voxels[order], starts[1:]), strict=True)):
        label = table.get(value)
        name = label.name if label else stem if len(found) == 1 else f"{stem} {value}"
        color = "#" + bytes(label.color).hex() if label and label.color else region_color(number)
        regions.append(replace(Region.of(name, group), color=color))
    return tuple(regions)


def decode_voxels(text: str, shape: Voxel) -> np.ndarray:
    """The voxels (M, 3) of runs as `Region.as_text` writes them, on a grid of `shape`."""
    if wrong := _NOT_A_RUN.search(text):
        word = wrong[0].strip()
        raise InputError(f"{word!r} is not a run of voxels.", 'Write I,J,K or I-I,J,K, as in "3-9,12,1 4,13,1".')
    # All at once, since a speckled region has millions of runs.
    plain = text.encode("ascii", "replace")
    numbers = np.fromstring(plain.translate(_DIGITS_ONLY), np.int64, sep=" ")
    signs = np.frombuffer(plain, np.uint8)
    signs = signs[(signs == ord("-")) | (signs == ord(","))]
    commas = np.flatnonzero(signs == ord(","))[::2]  # each run's first
    at = commas + np.arange(len(commas))  # of each run's last i, as a run has one number more than signs
    ends = np.sort([numbers[at - (signs[commas - 1] == ord("-"))], numbers[at]], axis=0)
    rows = np.column_stack([*ends, numbers[at + 1], numbers[at + 2]])
    checked_voxels(rows[:, 1:], shape)
    voxels = _voxels_of_runs(rows)
    indices = np.sort(np.ravel_multi_index(tuple(voxels.T), shape))
    return np.column_stack(np.unravel_index(indices[np.diff(indices, prepend=-1) > 0], shape))
