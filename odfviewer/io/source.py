"""`Source`: the values and header of an input file, before any setting is applied."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.core.space.frames import to_world, voxel_sizes
from odfviewer.io.files.errors import FileChanged
from odfviewer.io.files.watching import FileStamp, mapping_of

T = TypeVar("T")

_SLAB_BYTES = 2**24


@dataclass(frozen=True, eq=False)
class StoredGradients:
    """`bvals` (V,) in s/mm² and `vectors` (V, 3) as written, which are usually in `frame`."""

    bvals: np.ndarray
    vectors: np.ndarray
    frame: str
    certain: bool = False  # the format allows no other frame
    replaces: StoredGradients | None = None  # the image's own, if this one was given as arrays


@dataclass(frozen=True, eq=False)
class Source:
    """An image and what its file says of it. Read `values` through the methods, which notice a changed file."""

    values: np.ndarray  # (X, Y, Z, V) in the stored type and order, often mapped
    affine: np.ndarray
    scaling: tuple[float, float] = (1.0, 0.0)  # value = slope * stored + intercept
    placed: bool = True  # False if the file has no geometry, and `affine` is made up
    has_origin: bool = True  # False if the file gives its axes and voxel size, but not where it lies
    usual_basis: str = "mrtrix3"  # what is assumed of this format where nothing is stated
    usual_frame: str = "world"
    stated: Mapping[str, str] = dataclasses.field(default_factory=dict)  # the input settings that the file fixes
    gradients: StoredGradients | None = None
    directions: np.ndarray | None = None  # (V, 3), of sampled ODFs or a point cloud
    mask: np.ndarray | None = None
    focus: tuple[int, int, int] | None = None
    notes: tuple[str, ...] = ()
    made_by: frozenset[str] = frozenset()  # the commands in its history, without their arguments
    always_check: bool = False  # the format's frame is unproven: check the orientation, and say how that went
    stored_affine: np.ndarray | None = None  # of the axes as they lie on disk, if `values` has them otherwise
    is_color: bool = False  # the file says that its three volumes are red, green and blue, from 0 to 255
    files: tuple[FileStamp, ...] = ()  # those that it was read from
    _memory: dict[str, tuple[Hashable, Any]] = dataclasses.field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        with np.errstate(all="ignore"):
            sizes = voxel_sizes(self.affine)
            sane = np.abs(self.affine).max() < 1e12 and sizes.min() > 1e-12
            if not (sane and abs(np.linalg.det(self.affine[:3, :3] / sizes)) > 1e-3):
                raise InputError(
                    "Its voxel-to-world transform is flat or not finite.",
                    "Repair the voxel size and the transform in its header.",
                )

    @property
    def shape(self) -> tuple[int, int, int]:
        x, y, z, _ = self.values.shape
        return x, y, z

    @property
    def volume_count(self) -> int:
        return self.values.shape[3]

    @property
    def rounding(self) -> float:
        """How far a value may be off because it was stored as a scaled integer, which may leave no exact 0."""
        slope, intercept = self.scaling
        if self.values.dtype.kind not in "iu" or (slope % 1 == 0 and intercept % 1 == 0):
            return 0.0
        return 0.52 * abs(slope)  # half a step, and a little for float32

    def is_filled(self, values: np.ndarray) -> np.ndarray:
        """Which of its `values` are not 0, to within their `rounding`."""
        return ~(np.abs(values) <= self.rounding) if self.rounding else values != 0

    def to_world(self, frame: str, flip: str | None = None, permute: str | None = None) -> np.ndarray:
        """The matrix (3, 3) that takes this file's directions to the world. FSL's frame follows the axes on disk."""
        on_disk = frame == "fsl" and self.stored_affine is not None
        return to_world(self.stored_affine if on_disk else self.affine, frame, flip, permute)  # type: ignore[arg-type]

    def remember(self, name: str, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, or its last result under `name` if `key` is the same, so that other settings open quickly."""
        known = self._memory.get(name)
        if known is None or known[0] != key:
            known = self._memory[name] = key, compute()
        return known[1]

    def changed_file(self) -> str | None:
        """The path of one of its files that has other content by now, or None. It costs one `stat` a file."""
        return self._changed_file(in_place=False)

    def check_unchanged(self) -> None:
        """Raise `FileChanged` if `values` is mapped and a file of it was written to.

        Values in memory, and a mapped file that was removed or had another renamed over it, still read as they were.
        """
        if mapping_of(self.values) is not None and (path := self._changed_file(in_place=True)):
            raise FileChanged(path)

    def _changed_file(self, in_place: bool) -> str | None:
        if (mapping := mapping_of(self.values)) is not None and mapping.has_changed():
            return mapping.stamp.path
        return next((stamp.path for stamp in self.files if stamp.has_changed(in_place)), None)

    def plane(self, axis: int, index: int, volume: int) -> np.ndarray:
        """One slice across `axis` of one volume, as float32 with two axes."""
        return self._copied(np.moveaxis(self.values, axis, 0)[index, ..., volume])

    def volume(self, index: int) -> np.ndarray:
        """One volume, (X, Y, Z) float32."""
        return self._copied(self.values[..., index])

    @property
    def slowest_axis(self) -> int:
        """The axis of space that varies slowest on disk."""
        return int(np.argmax(np.where(np.array(self.shape) > 1, np.abs(self.values.strides[:3]), 0)))

    @property
    def is_interleaved(self) -> bool:
        """Whether each volume is spread over the whole file, as in most .mif FODs."""
        return abs(self.values.strides[3]) < abs(self.values.strides[self.slowest_axis])

    def pieces(self, volumes: Sequence[int], progress: Progress) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
        """All of `volumes` in one pass over the file, as float32 3D pieces, each with its place in the grid."""
        axis = self.slowest_axis
        size = self.shape[axis]
        step = max(1, size * _SLAB_BYTES // self.values.nbytes) if self.is_interleaved else size
        jobs = [(start, index) for start in range(0, size, step) for index in volumes]
        for done, (start, index) in enumerate(jobs):
            progress(done / len(jobs))
            place = (*[slice(None)] * axis, slice(start, start + step))
            yield place, self._copied(self.values[place][..., index])

    def read(self, voxels: np.ndarray, volumes: np.ndarray | None = None) -> np.ndarray:
        """(M, V) float32 at `voxels` (M, 3), of every volume or only of `volumes`."""
        self.check_unchanged()
        rows = self._rows(voxels, volumes)
        self.check_unchanged()
        return rows

    def _copied(self, stored: np.ndarray) -> np.ndarray:
        """A view of `values`, scaled, and safe to use whatever happens to the file next."""
        self.check_unchanged()
        values = self._scaled(stored)
        values = values if mapping_of(values) is None else values.copy(order="K")
        self.check_unchanged()
        return values

    def _rows(self, voxels: np.ndarray, volumes: np.ndarray | None) -> np.ndarray:
        if self._by_volume is None:
            rows = self.values[tuple(voxels.T)]
            return self._scaled(rows if volumes is None else rows[:, volumes])
        table, steps, start = self._by_volume
        columns = voxels @ steps + start
        wanted = table.take(columns, axis=1) if volumes is None else np.array([table[v].take(columns) for v in volumes])
        return self._scaled(np.ascontiguousarray(wanted.T))

    @cached_property
    def _by_volume(self) -> tuple[np.ndarray, np.ndarray, int] | None:
        """For whole volumes stored in turn: a (V, voxels) view, and the steps and start that give a voxel's column.

        Gathering along such rows follows the disk, and is several times faster than indexing the 4D array.
        """
        steps = np.array(self.values.strides[:3]) // self.values.itemsize
        forwards = np.flip(self.values, tuple(np.flatnonzero(steps < 0)))
        on_disk = forwards.transpose(3, *np.argsort(-np.abs(steps)))
        if not (on_disk.flags.c_contiguous and on_disk.flags.aligned):  # `take` would copy the whole file
            return None
        start = int(np.maximum(-steps, 0) @ (np.array(self.shape) - 1))
        return on_disk.reshape(self.volume_count, -1), steps, start

    def _scaled(self, stored: np.ndarray) -> np.ndarray:
        slope, intercept = self.scaling
        with np.errstate(over="ignore", invalid="ignore"):  # such voxels count as having no data
            values = stored.astype(np.float32, copy=False)
            return values if self.scaling == (1, 0) else values * np.float32(slope) + np.float32(intercept)


def four_axes(values: np.ndarray) -> np.ndarray:
    """A view (X, Y, Z, V) of an image with any number of axes, of which at most one after the third is used.

    Whole 3 × 3 tensors become nine volumes.
    """
    if sum(size > 1 for size in values.shape[3:]) > 1:
        sizes = " × ".join(map(str, values.shape))
        if [size for size in values.shape[3:] if size > 1] == [3, 3]:
            matrices = values.reshape(*values.shape[:3], 3, 3)
            if all(map(are_symmetric, matrices)):
                return matrices.reshape(*values.shape[:3], 9, order="F" if np.isfortran(matrices) else "C")
            cause = f"It has more than four axes ({sizes}), and its 3 × 3 matrices are not symmetric, as tensors are."
            raise InputError(cause, "If they are eigenvectors, open the tensors or the DWI that they came from.")
        raise InputError(f"It has more than four axes ({sizes}).", "Extract one 4D image from it.")
    values = values.squeeze(tuple(axis for axis in range(3, values.ndim) if values.shape[axis] == 1))
    return values[(..., *[None] * (4 - values.ndim))]


def are_symmetric(matrices: np.ndarray) -> bool:
    """Whether all `matrices` (..., 3, 3) are symmetric, as tensors are and eigenvectors are not."""
    upper, lower = (
        np.nan_to_num(matrices[(..., *at)]) * 1.0 for at in (([0, 0, 1], [1, 2, 2]), ([1, 2, 2], [0, 0, 1]))
    )
    size = np.abs(np.nan_to_num(np.diagonal(matrices, axis1=-2, axis2=-1))).max(axis=-1, keepdims=True)
    return bool(np.all(np.abs(upper - lower) <= 1e-2 * size))


def voxels_first(values: np.ndarray) -> np.ndarray:
    """A view (X, Y, Z, V) of an array whose last axis runs over a voxel's values, after up to three of space."""
    return four_axes(np.expand_dims(values, tuple(range(values.ndim - 1, 3))))


def note_not_finite(count: int) -> list[str]:
    return [f"Voxels with NaN or infinite values have no ODF (at least {count:,} of them)."] if count else []


def check_real(dtype: np.dtype) -> None:
    if dtype.kind not in "buif":
        kind = "complex numbers" if dtype.kind == "c" else "colours, text or objects"
        raise InputError(f"It holds {kind}, not real numbers.", "Save it with real values, such as the magnitude.")
