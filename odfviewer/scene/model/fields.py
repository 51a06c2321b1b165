"""The fields that a scene has open: what each is, how it is opened, and its caches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.matching import match_field
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.settings import Setting
from odfviewer.datasets.bare_grid import bare_grid
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.memory import MEMORY_PREFIX, loaded_dataset
from odfviewer.datasets.opening import dataset_from_phantom, dataset_from_source, open_dataset
from odfviewer.datasets.samples import SAMPLES
from odfviewer.io.files.errors import naming
from odfviewer.io.files.watching import FileStamp, recording_files
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source
from odfviewer.io.transform import read_transform
from odfviewer.measures.analysis.classes import otsu, peam_values
from odfviewer.measures.analysis.voxel import VoxelAnalysis, analyse_batch_of_one, rotation_range
from odfviewer.measures.grid import sphere_size
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import RecentCache, SlowResult, derived, slow
from odfviewer.scene.model.geometry import (
    Point,
    Rectangle,
    SliceGeometry,
    Voxel,
    as_voxel,
    marked_across_axis,
    nearest_voxel,
)
from odfviewer.scene.model.voxel_set import VoxelSet
from odfviewer.simulate.signals import SimulationSettings

MAX_FIELDS = 4
DEMO = "sample:bundles"  # what opens when nothing is asked for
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
    "linked": Setting(
        "bool",
        False,
        "Change together",
        "A setting that is changed here changes in the other linked fields too, unless it is what sets them apart.",
        name="linked",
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
    linked: bool = False  # the window changes the linked fields of one input together

    @property
    def is_sample(self) -> bool:
        return self.input.startswith("sample:")

    @property
    def in_memory(self) -> bool:
        """Whether the input is an array that a Python program has given."""
        return self.input.startswith(MEMORY_PREFIX)

    @property
    def is_file(self) -> bool:
        return not (self.is_sample or self.in_memory)

    @property
    def name(self) -> str:
        """The input's name, without its folder."""
        if self.input == SIMULATOR:
            return "Simulation"
        if self.in_memory:
            return self.input.removeprefix(MEMORY_PREFIX)
        return SAMPLES.get(self.input.removeprefix("sample:"), self.input) if self.is_sample else Path(self.input).name

    def options(self) -> dict[str, Any]:
        """Everything but the input that differs from its default, as one flat table."""
        own = {name: value for name, row in OWN_SETTINGS.items() if (value := getattr(self, name)) != row.default}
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


class OpenField:
    """An opened `FieldSpec`. `field` is on the grid of the scene's first field."""

    def __init__(
        self, spec: FieldSpec, dataset: Dataset, field: OdfField, to_scene: np.ndarray, stamps: Sequence[FileStamp] = ()
    ) -> None:
        self.to_scene = to_scene  # (4, 4), from the input's world space to the first field's
        self.spec = spec
        self.dataset = dataset
        self.field = field
        self.stamps = stamps  # of its mask and other files besides the input
        self._slices: RecentCache[VoxelSet] = RecentCache(6)

    def changed_file(self) -> str | None:
        """The path of a file of it that has been written again since it was read."""
        source = self.dataset.source
        changed = source.changed_file() if isinstance(source, Source) else None
        return changed or next((stamp.path for stamp in self.stamps if stamp.has_changed()), None)

    @property
    def occupied(self) -> np.ndarray:
        """(X, Y, Z): where there is something to see. That is the mask, but for peaks that are viewed alone."""
        return self.field.mask if self.dataset.occupied is None else self.dataset.occupied

    @property
    def has_extent(self) -> bool:
        """Whether any voxel is `occupied`."""
        return len(self._used_slices[0]) > 0

    def slice(self, geometry: SliceGeometry) -> VoxelSet:
        """The ODFs of a slice's voxels within the mask. The last few slices are kept."""
        field = self.field
        return self._slices.get(geometry.voxels_key, lambda: VoxelSet(field, geometry.marked_voxels(field.mask)))

    def geometry(self, plane: str, voxel: Voxel, radiological: bool) -> SliceGeometry:
        """The slice through `voxel` in one of `PLANES`."""
        return self._geometry(plane, self._geometry(plane, 0, radiological).index_at(voxel), radiological)

    @derived(24)
    def _geometry(self, plane: str, index: int, radiological: bool) -> SliceGeometry:
        return SliceGeometry(self.field.shape, self.field.affine, plane, index, radiological)

    @derived(8)
    def nearest_voxel(self, point: Point) -> Voxel:
        return nearest_voxel(point, self.field.shape, self.field.affine)

    @derived(24)
    def whole_frame(self, geometry: SliceGeometry) -> Rectangle:
        """The rectangle around the mask, the same in every slice of a plane."""
        return geometry.frame_around(self._bounds, 0.5)

    @cached_property
    def middle(self) -> Voxel:
        """The voxel at the middle of the slices that have an ODF, along each axis."""
        return as_voxel([used[len(used) // 2] if len(used) else 0 for used in self._used_slices])

    @cached_property
    def _used_slices(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.occupied.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]

    @cached_property
    def _bounds(self) -> np.ndarray:
        """(2, 3): the lowest and highest indices in the mask."""
        spans = zip(self._used_slices, self.field.shape, strict=True)
        return np.array([[used[0], used[-1]] if len(used) else [0, size - 1] for used, size in spans]).T

    @cached_property
    def typical(self) -> VoxelSet:
        """A fixed sample of the mask, so that glyph sizes and colour ranges do not jump from slice to slice."""
        mask = self.field.mask
        counts = np.count_nonzero(mask, axis=(0, 1))
        filled = np.flatnonzero(counts)
        # A few whole slices, since a scattered sample would pull every page of a mapped file from disk.
        chosen = np.unique(filled[(np.array([0.3, 0.5, 0.7]) * len(filled)).astype(int)]) if len(filled) else [0]
        voxels = np.concatenate([marked_across_axis(mask, 2, int(index)) for index in chosen])
        keep = np.random.default_rng(0).permutation(len(voxels))[:_TYPICAL_VOXELS]
        return VoxelSet(self.field, voxels[np.sort(keep)])

    @cached_property
    def is_round(self) -> bool:
        """Whether most ODFs are so near a sphere that only min-max glyphs show their shape."""
        low, high = self.typical.extremes
        return len(low) > 0 and bool(np.mean(low > 0.2 * high) > 0.5)

    @derived(4)
    def one_voxel(self, voxel: Voxel) -> VoxelSet:
        """A voxel's ODF. The last few are kept, so that a step of Na or Nc does not measure their lobes again."""
        return VoxelSet(self.field, np.array([voxel]))

    @derived(64)
    def analysis(self, voxel: Voxel, settings: AnalysisSettings) -> VoxelAnalysis | None:
        return analyse_batch_of_one(self.field, self.one_voxel(voxel).batch(settings))

    @derived(4)
    def rotation_range(self, voxel: Voxel, settings: AnalysisSettings) -> Mapping[str, tuple[float, float]] | None:
        return rotation_range(self.field, voxel, settings)

    def peam_survey(self, settings: AnalysisSettings) -> SlowResult[PeamSurvey]:
        return self._peam_survey(_peam_settings(settings))

    @slow("Classifying")
    def _peam_survey(self, settings: AnalysisSettings, progress: Progress) -> PeamSurvey:
        values = peam_values(self.field, settings, progress)
        return PeamSurvey(values, otsu(values) if len(values) else 0.0)


@lru_cache(maxsize=8)
def _peam_settings(settings: AnalysisSettings) -> AnalysisSettings:
    """`settings` with those that PEAM ignores made constant, so that its survey lasts while Na and Nc are dragged."""
    return settings.replace(na=9, nc=10, weight_base=10, peam_threshold=None, alpha=0.01, sphere=sphere_size(settings))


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
    relatives = [other for other in known if other.spec.input == spec.input and not other.changed_file()]
    twin = next(
        (o for o in relatives if (o.spec.settings, o.spec.simulation) == (spec.settings, spec.simulation)), None
    )
    with recording_files() as stamps:
        previous = relatives[0].dataset if relatives else None
        dataset = twin.dataset if twin else _dataset(spec, previous, grid is None, progress)
    field = dataset.field
    transform = read_transform(spec.transform) if spec.transform and grid is not None else None
    if grid is not None:
        try:
            field = match_field(field, grid, transform)
        except InputError as error:
            raise error.about(spec.input) from None
    to_scene = np.eye(4) if transform is None else transform
    if twin is not None and twin.spec == spec and twin.field is field and np.array_equal(twin.to_scene, to_scene):
        return twin
    return OpenField(spec, dataset, field, to_scene, twin.stamps if twin else tuple(stamps.values()))


def _dataset(spec: FieldSpec, previous: Dataset | None, is_first: bool, progress: Progress) -> Dataset:
    loaded = loaded_dataset(spec.input)
    if spec.in_memory:
        with naming(spec.input):
            if loaded is None:
                raise InputError("This array is not in memory.", "Open it from the Python program that made it.")
            return dataset_from_source(spec.input, loaded.source, spec.settings, progress)
    if spec.input != SIMULATOR:
        try:
            return open_dataset(spec.input, spec.settings, progress, previous or loaded)
        except InputError:
            if is_first and (grid := bare_grid(spec.input, spec.settings, progress)):
                return grid
            raise
    from odfviewer.simulate.phantoms import crossing_phantom

    return dataset_from_phantom(crossing_phantom(spec.simulation), SIMULATOR, spec.settings)
