"""A volume and its settings, checked and cut into chunks; and the work on one chunk."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.messages import mention, phrase
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.sh import coefficient_count
from odfviewer.core.space.boxes import VoxelBox, cell_affine, coarse, grown, shape_of, tiles, whole, within
from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.core.space.resample import resample_volume
from odfviewer.datasets.remarks import Remarks
from odfviewer.io.files.binary import GIB, MAX_LOADED_BYTES
from odfviewer.io.files.errors import Doubt, naming
from odfviewer.io.volumes.opening import open_volume
from odfviewer.io.volumes.stored import StoredVolume
from odfviewer.reconstruct.structure.tensor import UM_PER_MM, Scales, block_odfs, directions
from odfviewer.workflows.structure.settings import StructureSettings

BACKGROUND_VOXELS = 2**24

_USUAL_BLOCK, _FEWEST_BLOCKS = 125, 10
_SIGMA_LIMITS = 0.1, 50  # voxels; beyond them, a unit is surely wrong
_LEAST_SIDE = 3


class ChunkResult(NamedTuple):
    odfs: np.ndarray  # (A, B, C, coefficients), of the chunk's blocks
    totals: np.ndarray  # the chunk's stored values, summed in each cell of the background that it touches


class Block(NamedTuple):
    """One block, for a preview."""

    values: np.ndarray  # (X, Y, Z), with what was read around it
    affine: np.ndarray  # of `values`
    core: VoxelBox  # the block itself, within `values`
    odf: np.ndarray
    order: int
    kept: float  # the share of its voxels that gave a direction


@dataclass(frozen=True, eq=False)
class StructurePlan:
    volume: StoredVolume
    settings: StructureSettings
    scales: Scales
    block: tuple[int, ...]
    mask: StoredVolume | None
    mask_affine: np.ndarray | None  # from the mask's voxels to the volume's
    notes: tuple[str, ...]

    @property
    def remarks(self) -> Remarks:
        return Remarks.of(self.notes)

    @property
    def grid_shape(self) -> tuple[int, ...]:
        return shape_of(coarse(whole(self.volume.shape), self.block))

    @property
    def chunks(self) -> list[VoxelBox]:
        return tiles(self.volume.shape, [side * max(1, self.settings.chunk // side) for side in self.block])

    @property
    def background_steps(self) -> list[int]:
        """The voxels along each side of a cell of the background: as near a cube as can be, and as few as may be."""
        sizes, steps = self.scales.voxel_size, np.ones(3, int)
        while math.prod(shape_of(coarse(whole(self.volume.shape), steps.tolist()))) > BACKGROUND_VOXELS:
            steps[sizes * steps <= 1.001 * (sizes * steps).min()] += 1
        return steps.tolist()

    def affine_of(self, steps: Sequence[int]) -> np.ndarray:
        """The affine of a grid whose cells are `steps` voxels wide."""
        return self.scales.affine @ cell_affine(steps)

    def describe(self) -> dict[str, Any]:
        """What decides the result, ready for JSON. Files are named without their folders."""
        return {
            "input": self.volume.path.name,
            "method": "structure tensor",
            "voxel_size": [float(f"{size:.7g}") for size in self.scales.voxel_size],
            "block": list(self.block),
            **{name: getattr(self.settings, name) for name in ("sigma_d", "sigma_n", "fa_threshold", "lmax")},
            "mask": self.mask and self.mask.path.name,
        }

    def summary(self) -> str:
        return (
            f"{_by(self.volume.shape)} voxels give {_by(self.grid_shape)} ODFs, each from {_by(self.block)} voxels "
            f"({_by(self.block * self.scales.voxel_size)} µm)."
        )

    @property
    def middle_block(self) -> list[int]:
        return [size // 2 // side for size, side in zip(self.volume.shape, self.block, strict=True)]

    def block_near(self, index: Sequence[int], other: StructurePlan) -> list[int]:
        """The block that lies where block `index` of the `other` plan does."""
        places = (np.add(index, 0.5) * other.block // self.block).astype(int)
        return np.minimum(places, np.subtract(self.grid_shape, 1)).tolist()

    def read_block(self, index: Sequence[int], progress: Progress = no_progress) -> Block:
        box = tuple(
            slice(place * side, min((place + 1) * side, size))
            for place, side, size in zip(index, self.block, self.volume.shape, strict=True)
        )
        outer = grown(box, np.maximum(self.scales.halo, np.floor_divide(self.block, 3)).tolist(), self.volume.shape)
        values, core = self.volume.read_stored(outer, part_of(progress, 0, 0.2)), within(box, outer)
        odfs, counts = self._odfs(values, core, self._mask_in(box), part_of(progress, 0.2, 1))
        affine = self.scales.affine @ _shift([span.start for span in outer])
        kept = counts.item() / math.prod(shape_of(box))
        return Block(self.volume.scaled(values), affine, core, odfs.ravel(), self.settings.lmax, kept)

    def analyse(self, box: VoxelBox, progress: Progress = no_progress) -> ChunkResult:
        """The result for a box of whole blocks, which is read with its halo."""
        mask = self._mask_in(box)
        outer = grown(box, self.scales.halo, self.volume.shape) if mask is None or mask.any() else box
        values, core = self.volume.read_stored(outer, part_of(progress, 0, 0.1)), within(box, outer)
        odfs, _ = self._odfs(values, core, mask, part_of(progress, 0.1, 1))
        return ChunkResult(odfs, _cell_totals(values[core], box, self.background_steps))

    def _odfs(
        self, values: np.ndarray, core: VoxelBox, mask: np.ndarray | None, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        planes = directions(values, self.scales, core, progress) if mask is None or mask.any() else ()
        return block_odfs(planes, shape_of(core), self.block, self.settings.lmax, self.settings.fa_threshold, mask)

    def _mask_in(self, box: VoxelBox) -> np.ndarray | None:
        if self.mask is None or self.mask_affine is None:
            return None
        corners = np.stack(np.meshgrid(*([span.start, span.stop - 1] for span in box)), axis=-1).reshape(-1, 3)
        places = transform_points(np.linalg.inv(self.mask_affine), corners) + 0.5
        starts, stops = (
            np.clip(np.floor(ends), 0, self.mask.shape).astype(int)
            for ends in (places.min(axis=0), places.max(axis=0) + 1.001)
        )
        if np.any(stops <= starts):
            return np.zeros(shape_of(box), bool)
        values = self.mask.scaled(self.mask.read_stored(tuple(map(slice, starts.tolist(), stops.tolist()))))
        marked = (values != 0) & (values == values)  # NaN marks nothing
        if not marked.any():
            return np.zeros(shape_of(box), bool)
        onto = _shift([span.start for span in box])
        return resample_volume(marked, self.mask_affine @ _shift(starts), shape_of(box), onto)


def make_plan(
    path: str | os.PathLike[str], settings: StructureSettings, progress: Progress = no_progress
) -> StructurePlan:
    volume = open_volume(path, progress, settings.as_slices)
    notes = list(volume.notes)
    with naming(volume.path):
        if min(volume.shape) < _LEAST_SIDE:
            cause = f"It is only {_by(volume.shape)} voxels."
            raise InputError(cause, f"Give a volume of at least {_LEAST_SIDE} along each axis.")
        scales = Scales(_affine(volume, settings.given_voxel_size(), notes), settings.sigma_d, settings.sigma_n)
        _check_sigmas(scales, notes)
        block = settings.given_block() or _usual_block(volume.shape, scales.voxel_size)
        mask = None if settings.mask is None else open_volume(settings.mask, as_slices=settings.as_slices)
        notes += [Doubt("The mask: ", note) for note in (mask.notes if mask else ()) if isinstance(note, Doubt)]
        mask_affine = None if mask is None else _mask_affine(mask, volume, notes)
        plan = StructurePlan(volume, settings, scales, block, mask, mask_affine, tuple(notes))
        if 4 * math.prod(plan.grid_shape) * coefficient_count(settings.lmax) > MAX_LOADED_BYTES:
            cause = f"Its {_by(plan.grid_shape)} ODFs would take over {MAX_LOADED_BYTES // GIB} GiB."
            raise InputError(cause, phrase("Give a larger {--block} or a lower {--lmax}."))
    return plan


def _by(numbers: Any) -> str:
    return " × ".join(f"{number:g}" for number in numbers)


def _shift(corner: Any) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:3, 3] = corner
    return matrix


def _affine(volume: StoredVolume, given: tuple[float, ...] | None, notes: list[str]) -> np.ndarray:
    stated = UM_PER_MM * voxel_sizes(volume.affine)
    if given is None:
        if volume.doubt:
            raise InputError(volume.doubt, phrase("Give the voxel size in µm{(--voxel-size)}."))
        notes.append(f"The voxel size is the file's, {_by(stated)} µm.")
        return volume.affine
    if volume.doubt is None and not np.allclose(given, stated, rtol=1e-3):
        notes.append(f"The given voxel size replaces the file's, {_by(stated)} µm.")
    # The axes keep their directions, and the world's origin stays at the same voxel.
    affine = volume.affine.copy()
    affine[:3, :3] *= given / stated
    affine[:3, 3] = affine[:3, :3] @ np.linalg.solve(volume.affine[:3, :3], volume.affine[:3, 3])
    return affine


def _check_sigmas(scales: Scales, notes: list[str]) -> None:
    finest, (least, most) = scales.voxel_size.min(), _SIGMA_LIMITS
    for name, setting, sigma in (("σD", "sigma_d", scales.sigma_d), ("σN", "sigma_n", scales.sigma_n)):
        if not least <= sigma / finest <= most:
            raise InputError(
                f"{name} = {sigma:g} µm is {sigma / finest:.3g} voxels of {finest:g} µm.",
                "Check the voxel size, or give "
                + mention(setting)
                + f" from {least * finest:g} to {most * finest:g} µm.",
            )
        if sigma < 0.5 * finest:
            notes.append(f"{name} is less than half a voxel, so it hardly smooths.")


def _usual_block(shape: tuple[int, ...], sizes: np.ndarray) -> tuple[int, ...]:
    side = min(_USUAL_BLOCK * sizes.min(), (sizes * shape).max() / _FEWEST_BLOCKS)
    return tuple(max(1, int(side / size + 1e-3)) for size in sizes)


def _mask_affine(mask: StoredVolume, volume: StoredVolume, notes: list[str]) -> np.ndarray:
    if mask.placed and volume.placed:
        return np.linalg.solve(volume.affine, mask.affine)
    # A side that was divided by one common factor has been rounded by less than a voxel.
    sides = np.array(mask.shape)
    if np.max(volume.shape / (sides + 1)) >= np.min(volume.shape / np.maximum(sides - 1, 1e-9)):
        cause = f"It is {_by(mask.shape)} voxels, which is not the volume's {_by(volume.shape)} at another scale."
        raise InputError(cause, "Give a mask that spans the whole volume.", mask.path)
    if mask.shape != volume.shape:
        notes.append("The mask is taken to span the whole volume.")
    return cell_affine((volume.shape / sides).tolist())


def _cell_totals(values: np.ndarray, box: VoxelBox, steps: list[int]) -> np.ndarray:
    cells = coarse(box, steps)
    columns, rows = (
        np.maximum(step * np.arange(span.start, span.stop) - to.start, 0)
        for span, to, step in zip(cells[:2], box, steps, strict=False)
    )
    totals = np.zeros(shape_of(cells)[::-1], np.float32)
    for z, plane in enumerate(values.T, box[2].start):
        with np.errstate(over="ignore"):
            plane = np.nan_to_num(plane.astype(np.float32), copy=False, posinf=0, neginf=0)
        for axis, starts in enumerate((rows, columns)):
            plane = plane if len(starts) == plane.shape[axis] else np.add.reduceat(plane, starts, axis)
        totals[z // steps[2] - cells[2].start] += plane
    return totals.T
