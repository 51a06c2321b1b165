"""The fields that a scene has open: what each is, how it is opened, and its caches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.matching import match_field
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.settings import Setting
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.opening import dataset_from_phantom, open_dataset
from odfviewer.datasets.samples import SAMPLES
from odfviewer.io.settings import InputSettings
from odfviewer.io.transform import read_transform
from odfviewer.measures.classes import otsu, peam_values
from odfviewer.measures.grid import grid_for
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.measures.voxel import VoxelAnalysis, analyse_voxel, rotation_range
from odfviewer.scene.cache import Deferred, RecentCache
from odfviewer.scene.geometry import Frame, SliceGeometry, Voxel
from odfviewer.scene.slices import VoxelSet
from odfviewer.simulate.signals import SimulationSettings

MAX_FIELDS = 3
DEMO = "sample:demo"
SIMULATOR = "sample:simulator"
OWN_SETTINGS = {  # of a field, besides those that say how to read or simulate it
    "label": Setting("text", None, "Label", "The field's name in the window and in figures.", name="label"),
    "transform": Setting(
        "path",
        None,
        "Transform",
        "A 4x4 matrix from this field's world space to the first field's.",
        unset="none",
        name="transform",
    ),
}
_TYPICAL_VOXELS = 1500


@dataclass(frozen=True)
class FieldSpec:
    """All that is needed to open one field."""

    input: str
    settings: InputSettings = InputSettings()  # noqa: RUF009 - immutable
    label: str | None = None
    transform: str | None = None  # a 4x4 matrix file, for a field that is not in the first one's world space
    simulation: SimulationSettings = SimulationSettings()  # noqa: RUF009 - used by the simulator only

    @property
    def is_sample(self) -> bool:
        return self.input.startswith("sample:")

    @property
    def name(self) -> str:
        """The input's name, without its folder."""
        if self.input == SIMULATOR:
            return "Simulation"
        return SAMPLES.get(self.input.removeprefix("sample:"), self.input) if self.is_sample else Path(self.input).name

    def options(self) -> dict[str, Any]:
        """Everything but the input that differs from its default, as one flat table."""
        own = {name: value for name in OWN_SETTINGS if (value := getattr(self, name)) is not None}
        return self.settings.changed() | self.simulation.changed() | own

    def with_options(self, options: Mapping[str, Any]) -> FieldSpec:
        own = {name: row.checked(options[name]) for name, row in OWN_SETTINGS.items() if name in options}
        simulation = {name: value for name, value in options.items() if name in SimulationSettings.table()}
        reading = {name: value for name, value in options.items() if name not in own | simulation}
        return replace(
            self,
            settings=InputSettings.from_dict(self.settings.to_dict() | reading),
            simulation=self.simulation.replace(**simulation),
            **own,
        )


class PeamSurvey(NamedTuple):
    """The PEAM values (K,) of the mask that the classes divide, and Otsu's threshold of them."""

    values: np.ndarray
    threshold: float


class PlacedSlice(NamedTuple):
    geometry: SliceGeometry
    whole_frame: Frame  # around the mask


class OpenField:
    """An opened `FieldSpec`. `field` is on the grid of the scene's first field."""

    def __init__(self, spec: FieldSpec, dataset: Dataset, field: OdfField, to_scene: np.ndarray) -> None:
        self.to_scene = to_scene  # (4, 4), from the input's world space to the first field's
        self.spec = spec
        self.dataset = dataset
        self.field = field
        self._slices: RecentCache[VoxelSet] = RecentCache(3)
        self._places: RecentCache[PlacedSlice] = RecentCache(8)
        self._analyses: RecentCache[VoxelAnalysis | None] = RecentCache(64)
        self._ranges: RecentCache[Mapping[str, tuple[float, float]] | None] = RecentCache(4)
        self._surveys: RecentCache[PeamSurvey] = RecentCache(4)
        self.results: RecentCache[Any] = RecentCache(8)  # of `scene.results`
        self.similarities: RecentCache[dict[str, float]] = RecentCache(4)  # of `scene.readout`

    def slice_voxels(self, axis: int, index: int) -> np.ndarray:
        """The masked voxels (M, 3) of a slice."""
        cells = np.argwhere(self.field.mask[(slice(None),) * axis + (index,)].T)[:, ::-1]
        return np.insert(cells, axis, index, axis=1)

    def slice(self, axis: int, index: int) -> VoxelSet:
        return self._slices.get((axis, index), lambda: VoxelSet(self.field, self.slice_voxels(axis, index)))

    def placed(self, plane: str, index: int, radiological: bool) -> PlacedSlice:
        def place() -> PlacedSlice:
            geometry = SliceGeometry(self.field.shape, self.field.affine, plane, index, radiological)
            return PlacedSlice(geometry, geometry.frame_around(self._bounds, 0.5))

        return self._places.get((plane, index, radiological), place)

    @cached_property
    def _bounds(self) -> np.ndarray:
        """(2, 3): the lowest and highest indices in the mask."""
        mask = self.field.mask
        used = [np.flatnonzero(mask.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
        return np.array([[u[0], u[-1]] if len(u) else [0, n - 1] for u, n in zip(used, mask.shape, strict=True)]).T

    @cached_property
    def typical(self) -> VoxelSet:
        """A fixed sample of the mask, so that glyph sizes and colour ranges do not jump from slice to slice."""
        mask = self.field.mask
        counts = np.count_nonzero(mask, axis=(0, 1))
        filled = np.flatnonzero(counts)
        # A few whole slices, since a scattered sample would pull every page of a mapped file from disk.
        chosen = np.unique(filled[(np.array([0.3, 0.5, 0.7]) * len(filled)).astype(int)]) if len(filled) else [0]
        voxels = np.concatenate([self.slice_voxels(2, int(index)) for index in chosen])
        keep = np.random.default_rng(0).permutation(len(voxels))[:_TYPICAL_VOXELS]
        return VoxelSet(self.field, voxels[np.sort(keep)])

    @cached_property
    def is_round(self) -> bool:
        """Whether most ODFs are so near a sphere that only min-max glyphs show their shape."""
        low, high = self.typical.extremes
        return len(low) > 0 and bool(np.mean(low > 0.2 * high) > 0.5)

    def analysis(self, voxel: Voxel, settings: AnalysisSettings) -> VoxelAnalysis | None:
        return self._analyses.get((voxel, settings), lambda: analyse_voxel(self.field, voxel, settings))

    def rotation_range(self, voxel: Voxel, settings: AnalysisSettings) -> Mapping[str, tuple[float, float]] | None:
        return self._ranges.get((voxel, settings), lambda: rotation_range(self.field, voxel, settings))

    def peam_survey(self, settings: AnalysisSettings) -> Deferred[PeamSurvey]:
        def survey(progress: Progress) -> PeamSurvey:
            values = peam_values(self.field, settings, progress)
            return PeamSurvey(values, otsu(values) if len(values) else 0.0)

        key = grid_for(self.field.basis, settings), settings.sampling, settings.free_gfa
        return Deferred("Classifying", self._surveys, key, survey)


def open_fields(
    specs: Sequence[FieldSpec], progress: Progress = no_progress, already: Sequence[OpenField] = ()
) -> tuple[OpenField, ...]:
    """Open `specs` on the grid of the first. What is `already` open is not read or computed again."""
    if len(specs) > MAX_FIELDS:
        raise InputError(f"{len(specs)} fields were given.", f"Open at most {MAX_FIELDS} side by side.")
    fields: list[OpenField] = []
    for number, spec in enumerate(specs):
        step = part_of(progress, number / len(specs), (number + 1) / len(specs))
        fields.append(_open(spec, fields[0].field if fields else None, [*already, *fields], step))
    return tuple(fields)


def _open(spec: FieldSpec, grid: OdfField | None, known: Sequence[OpenField], progress: Progress) -> OpenField:
    relatives = [other for other in known if other.spec.input == spec.input]
    twin = next(
        (o for o in relatives if (o.spec.settings, o.spec.simulation) == (spec.settings, spec.simulation)), None
    )
    if twin is not None:
        dataset = twin.dataset
    elif spec.input == SIMULATOR:
        from odfviewer.simulate.phantoms import crossing_phantom

        dataset = dataset_from_phantom(crossing_phantom(spec.simulation), SIMULATOR, spec.settings)
    else:
        dataset = open_dataset(spec.input, spec.settings, progress, relatives[0].dataset if relatives else None)
    field = dataset.field
    transform = read_transform(spec.transform) if spec.transform and grid is not None else None
    if grid is not None:
        try:
            field = match_field(field, grid, transform)
        except InputError as error:
            raise error.about(spec.input) from None
    if twin is not None and twin.spec == spec and twin.field is field:
        return twin
    return OpenField(spec, dataset, field, np.eye(4) if transform is None else transform)


def field_labels(fields: Sequence[OpenField]) -> list[str]:
    """A short, distinct name for each field: the user's, or what sets it apart."""
    one_input = len({opened.spec.input for opened in fields}) == 1
    labels = []
    for opened in fields:
        used, table = opened.dataset.used, InputSettings.table()
        made = [table["method"].choices[used.method]] if used.method else []
        made += [f"{used.subset} dir."] if used.subset else []
        made += [table["recovery"].choices[used.recovery]] if used.recovery else []
        stem = opened.spec.name if opened.spec.is_sample else opened.spec.name.split(".")[0]
        labels.append(opened.spec.label or ", ".join(made if one_input and made else [stem, *made]))
    return [f"{label} ({n + 1})" if labels.count(label) > 1 else label for n, label in enumerate(labels)]
