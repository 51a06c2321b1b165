"""A layer of streamlines that are tracked from a voxel or a region. Its settings are the whole recipe."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, part_of
from odfviewer.core.settings import setting
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.scene.cache.derived import derived, slow
from odfviewer.scene.layers.map import why_missing
from odfviewer.scene.layers.sharing import computed_once
from odfviewer.scene.layers.streamlines import COLOR_HELP, LineSettings, line_colors
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.regions import Region, decode_voxels
from odfviewer.scene.model.state import State
from odfviewer.tracking.settings import TrackingSettings

FROM_VOXEL, FROM_REGION = "track:voxel", "track:region"
_NONE = Streamlines.of([])


@dataclass(frozen=True)
class TrackSettings(TrackingSettings, LineSettings):
    color: str = setting("choice", "lobe", "Colour", COLOR_HELP, choices=line_colors)
    lobe: int | None = setting(
        "int", None, "Lobe", "Follow only the lobe with this number.", limits=(1, 99), unset="all"
    )
    voxels: str | None = setting(
        "text", None, "From", "Start here, as in 14,29,23, and not in the selected voxel or the chosen region."
    )

    @property
    def through(self) -> str:
        """As for a file's streamlines. Tracks are not picked from others, so all are shown."""
        return "all"

    @property
    def tracking(self) -> TrackingSettings:
        """The settings that decide where the streamlines run."""
        return TrackingSettings(**{name: getattr(self, name) for name in TrackingSettings.table()})


@dataclass(frozen=True)
class TrackLayer(Layer):
    """Tracks that follow the selected voxel or the chosen region, unless the setting `voxels` holds them in place."""

    settings: TrackSettings = TrackSettings()

    kind = "tracks"
    label = "Tracks"
    prefix: ClassVar[str] = "track:"
    source_shows_kind = True
    draws_lines = True
    has_streamlines = True
    rare_settings = ("step", "angle", "cutoff", "length", "seed")

    @property
    def follows(self) -> bool:
        """Whether the tracks start wherever the selected voxel or the chosen region is."""
        return not self.settings.voxels

    @property
    def name(self) -> str:
        if self.source == FROM_REGION:
            return "Tracks from the region" if self.follows else "Tracks from a kept region"
        voxel = "the voxel" if self.follows else "voxel " + str(self.settings.voxels).replace(",", " ")
        return f"Tracks from {f'lobe {self.settings.lobe} of ' if self.settings.lobe else ''}{voxel}"

    @property
    def file_name(self) -> str:
        return self.name

    def has_valid_source(self) -> bool:
        return self.source in (FROM_VOXEL, FROM_REGION)

    def start(self, state: State) -> Region:
        """The voxels in which the tracks start; empty if none is selected. Raises `InputError` for bad `voxels`."""
        if self.settings.voxels:
            return _decoded(self.settings.voxels, state.grid.shape)
        if self.source == FROM_VOXEL:
            return Region.of("", np.array(state.selection or ()))
        return state.chosen_region or Region.of("", np.zeros((0, 3)))

    def kept(self, state: State) -> TrackLayer:
        """The same tracks as a layer that no longer follows. The lobes' colours stay with the selection."""
        self.require_start(state)
        color = "direction" if self.settings.color == "lobe" else self.settings.color
        return self.with_settings(voxels=self.start(state).as_text(), color=color)

    def require_start(self, state: State) -> None:
        """Raise an `InputError` if nothing can be tracked in the active field."""
        if reason := self._why_no_tracks(state, state.active):
            cause, _, fix = reason.partition(". ")
            raise InputError(f"{cause}.", fix and f"{fix}.")

    def lobe_numbers(self, state: State, index: int) -> list[int]:
        """The numbers of the lobes that are followed in field `index`; none for a region."""
        if self.source == FROM_REGION:
            return []
        return [self.settings.lobe] if self.settings.lobe else list(range(1, len(self._lobes(state, index)) + 1))

    def problem(self, state: State, index: int) -> str | None:
        color = self.settings.color
        return self._why_no_tracks(state, index) or (why_missing(state, color, index) if color in MEASURES else None)

    def compute(self, state: State) -> Streamlines:
        return self.tracks(state, state.active)

    def tracks(self, state: State, index: int) -> Streamlines:
        """The tracks in field `index`, with `lobes` if they start in one voxel; none if there is a `problem`."""
        if self._why_no_tracks(state, index):
            return _NONE
        aims = tuple((n, tuple(self._lobes(state, index)[n - 1].tolist())) for n in self.lobe_numbers(state, index))
        start = Region("", self.start(state).runs)  # so that renaming a region does not track again
        return computed_once(_tracks(state.fields[index].field, start, aims, self.settings.tracking))

    def _lobes(self, state: State, index: int) -> np.ndarray:
        i, j, k = self.start(state).voxels[0].tolist()
        return lobe_directions(state, index, (i, j, k))

    def _why_no_tracks(self, state: State, index: int) -> str | None:
        if not has_odfs(state.fields[index]):
            return "Tracking needs ODFs. Open a DWI or an ODF image"
        try:
            start = self.start(state)
        except InputError as error:
            return f"{error.cause} {error.fix}".removesuffix(".")
        if self.source == FROM_REGION:
            if self.settings.lobe:
                return "A region has no lobe numbers. Name a lobe only for track:voxel"
            if not len(start):
                return "There is no region to track from. Draw or load one"
            if not _has_odf(state.fields[index].field, start):
                return "No voxel of the region has an ODF. Choose a region within the mask"
            return None
        if len(start) != 1:
            return "Several voxels are named. Use track:region" if len(start) else "No voxel is selected. Select one"
        count, voxel = len(self._lobes(state, index)), " ".join(map(str, start.voxels[0]))
        if not count:
            return f"Voxel {voxel} has no lobe to follow. Select one with a peak"
        if (self.settings.lobe or 0) > count:
            return f"Voxel {voxel} has no lobe {self.settings.lobe}. It has {count} lobe{'s' * (count > 1)}"
        return None


def lobe_directions(state: State, index: int, voxel: Voxel | None) -> np.ndarray:
    """(L, 3) float64 unit vectors in the world frame: the lobes of a voxel of field `index`, in their order."""
    analysis = state.analysis_of(index, voxel) if voxel and has_odfs(state.fields[index]) else None
    return np.zeros((0, 3)) if analysis is None else np.asarray(analysis.peaks, float)


@lru_cache(maxsize=16)
def _decoded(text: str, shape: Voxel) -> Region:
    return Region.of("", decode_voxels(text, shape))


@derived(4)
def _has_odf(field: OdfField, region: Region) -> bool:
    return bool(field.mask[tuple(region.voxels.T)].any())


@slow("Tracking", 24)
def _tracks(
    field: OdfField,
    start: Region,
    aims: tuple[tuple[int, tuple[float, ...]], ...],
    settings: TrackingSettings,
    progress: Progress,
) -> Streamlines:
    """Tracks along each of `aims`, a lobe's number and direction; with none, along any lobe of the voxels."""
    from odfviewer.tracking.tracker import track  # numba is slow to import

    if not aims:
        return track(field, start.voxels, None, settings, progress)
    parts = [
        track(field, start.voxels, np.array([aim]), settings, part_of(progress, n / len(aims), (n + 1) / len(aims)))
        for n, (_, aim) in enumerate(aims)
    ]
    lobes = np.repeat([number for number, _ in aims], [len(part) for part in parts])
    return replace(Streamlines.joined(parts), lobes=lobes)
