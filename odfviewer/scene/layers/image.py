"""Layers of images on any grid: one 3D image, whose content is a `Volume`, or an `ImageSeries` of them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.core.settings import setting
from odfviewer.core.space.frames import transform_points
from odfviewer.datasets.dataset import RawScan
from odfviewer.io.formats.table import read_source
from odfviewer.io.images import Volume, read_volume
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.layers.overlap import MISSES, grids_overlap, why_volume_unseen
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.layer import Layer, LayerContent, ScalarSettings
from odfviewer.scene.model.state import State

_FEWEST_SAMPLES, _MOST_SAMPLES = 500, 30_000
_COVERED = 0.8  # a T1 with its skull stripped leaves out the rim of a DWI's mask


@dataclass(frozen=True)
class SeriesSettings(ScalarSettings):
    volume: int = setting("int", 0, "Volume", "The volume on show, from 0.", limits=(0, 10**6))


@dataclass(frozen=True, eq=False)
class ImageSeries:
    """A 4D image, whose volumes are read as they are shown."""

    source: Source

    @derived(3)
    def volume(self, index: int) -> Volume:
        return Volume(np.nan_to_num(self.source.volume(index), nan=0, posinf=0, neginf=0), self.source.affine)


@derived(1)
def filled_voxels(volume: Volume) -> np.ndarray:
    """An even sample (N, 3) of the voxels that are finite and not 0."""
    steps = 1 + np.array(volume.values.shape) // 32
    coarse = volume.values[tuple(slice(None, None, step) for step in steps)]
    voxels = np.argwhere(np.isfinite(coarse) & (coarse != 0)) * steps
    if len(voxels) < _FEWEST_SAMPLES:  # a small region can slip through
        voxels = np.argwhere(np.isfinite(volume.values) & (volume.values != 0))
    return voxels[:: 1 + len(voxels) // _MOST_SAMPLES]


@derived(1)
def is_mask(volume: Volume) -> bool:
    """Whether an image has only zeros and one other value."""
    values = volume.values[tuple(filled_voxels(volume).T)]
    return bool(len(values) and values.min() == values.max() and not volume.values.all())


@derived(2)
def covers(volume: Volume, opened: OpenField) -> bool:
    """Whether an image has values nearly wherever the field has ODFs, and so hides a map of the field."""
    to_image = np.linalg.solve(volume.affine, opened.field.affine)
    voxels = np.floor(transform_points(to_image, opened.typical.voxels) + 0.5).astype(np.intp)
    inside = voxels[((voxels >= 0) & (voxels < volume.values.shape)).all(axis=1)]
    return bool(np.count_nonzero(volume.values[tuple(inside.T)]) >= _COVERED * len(voxels))


def filled_points(volume: Volume) -> np.ndarray:
    """`filled_voxels` in RAS+ mm."""
    return transform_points(volume.affine, filled_voxels(volume))


@dataclass(frozen=True)
class ImageLayer(Layer):
    """A 3D image, such as a T1 or a mask."""

    settings: ScalarSettings = ScalarSettings()  # noqa: RUF009 - immutable

    kind = "image"
    label = "Image"
    grid_rank = 1
    has_volume = True
    is_image = fills_slice = True
    is_single_image = True
    marks_voxels = True

    @property
    def other_kind(self) -> str | None:
        return "atlas"

    def read(self, progress: Progress) -> LayerContent:
        volume = read_volume(self.source, progress)
        is_mask(volume)  # so that the window need not wait for it
        return LayerContent(volume, volume.notes, points=filled_points(volume))

    @staticmethod
    def why_unseen(content: LayerContent, grid: OdfField) -> str | None:
        return why_volume_unseen(content, grid)

    def is_tint(self, state: State) -> bool:
        return self.settings.colormap is None and is_mask(state.content_of(self))


@dataclass(frozen=True)
class SeriesLayer(Layer):
    """A 4D image, such as a scan, shown one volume at a time."""

    settings: SeriesSettings = SeriesSettings()

    kind = "series"
    label = "4D image"
    has_volume = True
    is_image = fills_slice = True

    def read(self, progress: Progress) -> LayerContent:
        series = ImageSeries(read_source(Path(self.source), InputSettings(), progress))
        return LayerContent(series, series.source.notes, series.source.files, filled_points(series.volume(0)))

    def check(self, data: ImageSeries) -> None:
        if self.settings.volume >= (count := data.source.volume_count):
            raise InputError(f"It has no volume {self.settings.volume}.", f"Choose from 0 to {count - 1}.", self.source)

    @staticmethod
    def why_unseen(content: LayerContent, grid: OdfField) -> str | None:
        if content.points is None or not len(content.points):  # only its first volume is known to be empty
            return None
        source = content.data.source
        return None if grids_overlap(content.points, source.shape, source.affine, grid) else MISSES

    def volume(self, state: State) -> Volume:
        return state.content_of(self).volume(self.settings.volume)

    def volume_title(self, state: State) -> str:
        name, volume, raw = super().volume_title(state), self.settings.volume, self._scan(state)
        if raw is None or volume not in raw.volumes:
            return f"{name} [{volume}]"
        b = raw.gradients.bvals[list(raw.volumes).index(volume)]
        return f"{name} [{volume}, b = {b:.0f}{', left out' * (volume not in raw.used)}]"

    def shell_volumes(self, state: State) -> tuple[int, ...]:
        if (raw := self._scan(state)) is None:
            return ()
        shells = [raw.volumes[raw.gradients.is_b0], *(raw.volumes[shell.volumes] for shell in raw.gradients.shells)]
        return next((tuple(shell.tolist()) for shell in shells if self.settings.volume in shell), ())

    def shows_scan_of(self, opened: OpenField) -> bool:
        return (path := scan_path(opened)) is not None and Path(path).absolute() == self.path.absolute()

    def _scan(self, state: State) -> RawScan | None:
        """The open scan that this layer shows, if it is one."""
        return next((opened.dataset.raw for opened in state.fields if self.shows_scan_of(opened)), None)


def scan_path(opened: OpenField) -> str | None:
    """The file of a field's DWI, or of its attached one; None if it has none, or that is a sample or an array."""
    if opened.dataset.raw is None:
        return None
    if opened.dataset.scan is None:
        return opened.spec.settings.dwi
    return opened.spec.input if opened.spec.is_file else None
