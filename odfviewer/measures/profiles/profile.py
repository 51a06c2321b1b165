"""The profile of a bundle: the mean and spread of measures and images at each of its nodes.

`bundle_profile` does it all. To follow a setting such as Na, keep the two things that do not depend on it:

    geometry = BundleGeometry.of(field, batches, nodes)
    batch = Batch.of(field, geometry.voxels, settings)
    profile = measure_bundle(field, geometry, names, new_settings, batch=batch)
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from types import MappingProxyType

import numpy as np

from odfviewer.core.doubt import Doubt
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.space.frames import transform_points
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.declaration import Measure
from odfviewer.measures.analysis.stages import join_chunks
from odfviewer.measures.analysis.table import MEASURES, available, chosen
from odfviewer.measures.noise.support import has_test, why_no_test
from odfviewer.measures.profiles import points
from odfviewer.measures.profiles.geometry import Batches, BundleGeometry
from odfviewer.measures.profiles.own_lobe import LEAST_COSINE, LOBE_MEASURES
from odfviewer.measures.profiles.result import Profile
from odfviewer.measures.settings import AnalysisSettings

__all__ = [
    "LOBE_MEASURES",
    "BundleGeometry",
    "Profile",
    "bundle_profile",
    "measure_bundle",
    "profile_measure",
    "profile_measures",
]

Image = tuple[np.ndarray, np.ndarray]  # values (X, Y, Z), and the affine from their indices to RAS+ mm

_NO_IMAGES: Mapping[str, Image] = MappingProxyType({})
_CHUNK = 4096  # voxels
_LOBES = 6  # the strongest of a voxel, among which a point finds its own


def profile_measure(name: str) -> Measure:
    """The measure of a voxel or of the bundle's own lobe that has this name."""
    known = {name: measure for name, measure in (MEASURES | LOBE_MEASURES).items() if not measure.categories}
    if name not in known:
        cause = f"{name} is a class, which has no mean." if name in MEASURES else f"There is no measure {name!r}."
        raise InputError(cause, f"Choose from {', '.join(known)}.")
    return known[name]


def profile_measures(field: OdfField) -> list[Measure]:
    """All that a profile in `field` can show."""
    return [measure for measure in available(field) if not measure.categories] + list(LOBE_MEASURES.values())


def bundle_profile(
    field: OdfField,
    batches: Batches,
    names: Sequence[str],
    settings: AnalysisSettings,
    nodes: int = 100,
    *,
    images: Mapping[str, Image] = _NO_IMAGES,
    supported_only: bool = False,
    progress: Progress = no_progress,
) -> Profile:
    """The measures `names` and the `images` along the streamlines that `batches()` gives, up to three times.

    Images and the tensor's measures are interpolated. An ODF's measures are those of the voxel that holds the point.
    With `supported_only`, measures of a crossing count only where the test against noise supports it.
    An empty or misplaced bundle raises an `InputError` that names no file.
    """
    _checked(field, names, images)
    geometry = BundleGeometry.of(field, batches, nodes, part_of(progress, 0, 0.4))
    rest = part_of(progress, 0.4, 1)
    return measure_bundle(field, geometry, names, settings, images=images, supported_only=supported_only, progress=rest)


def measure_bundle(
    field: OdfField,
    geometry: BundleGeometry,
    names: Sequence[str],
    settings: AnalysisSettings,
    *,
    images: Mapping[str, Image] = _NO_IMAGES,
    supported_only: bool = False,
    progress: Progress = no_progress,
    batch: Batch | None = None,
) -> Profile:
    """`bundle_profile` for a `geometry` made on `field`. A `batch` of `geometry.voxels` lends the stages it has."""
    measures, notes = _checked(field, names, images), list(geometry.notes)
    nodes, cells, count = len(geometry.positions), geometry.cells, geometry.streamline_count
    volumes = {name: (np.asarray(values, np.float32), affine) for name, (values, affine) in images.items()}
    volumes |= _tensor_images(field, geometry.voxels, [m.name for m in measures if m.needs_tensor], settings)
    of_odf = [measure for measure in measures if not measure.needs_tensor]
    share_supported, peaks, tables = np.full(nodes, np.nan), None, {}
    if measures:
        peaks, supported, *found = _voxel_tables(field, geometry, of_odf, settings, batch, part_of(progress, 0, 0.6))
        tables = {measure.name: values for measure, values in zip(of_odf, found, strict=True)}
        limited = [measure.name for measure in of_odf if supported_only and measure.fades_unsupported]
        if has_test(field):
            share_supported = np.bincount(cells.node, cells.points * supported[cells.row], nodes) / count
            for name in limited:
                tables[name][~supported] = np.nan
        elif limited:
            notes.append(Doubt(f"Every crossing counts, because the test against noise needs {why_no_test(field)}."))

    sums, matched, cell_values = _sum_points(field, geometry, volumes, tables, peaks, part_of(progress, 0.6, 1))
    order = [*(measure.name for measure in measures), *images]
    notes += [
        Doubt(f"The image {name} has no value along the bundle. Check that both are of one subject and in one space.")
        for name in images
        if not sums[name][:, 0].any()
    ]
    statistics = {name: points.mean_and_sd(sums[name]) for name in order}
    progress(1.0)
    return Profile(
        geometry,
        {name: mean for name, (mean, _) in statistics.items()},
        {name: sd for name, (_, sd) in statistics.items()},
        {name: sums[name][:, 0] / count for name in order},
        share_supported,
        matched / count,
        tuple(notes),
        cell_values,
    )


def _checked(field: OdfField, names: Sequence[str], images: Mapping[str, Image]) -> list[Measure]:
    measures = [profile_measure(name) for name in dict.fromkeys(names)]
    chosen(field, [name for name in names if name not in LOBE_MEASURES])
    for name, (values, _) in images.items():
        if name in names:
            raise InputError(f"An image and a measure are both named {name}.", "Give the image another name.")
        if np.ndim(values) != 3:
            raise InputError(f"The image {name} has the shape {np.shape(values)}.", "Give an image of one volume.")
    return measures


def _tensor_images(
    field: OdfField, voxels: np.ndarray, names: Sequence[str], settings: AnalysisSettings
) -> dict[str, Image]:
    """The tensor's measures in a box, NaN except at `voxels` (V, 3) and their neighbours. No ODF is reconstructed."""
    if not names:
        return {}
    low = voxels.min(axis=0) - 1
    near = np.zeros(voxels.max(axis=0) + 2 - low, bool)
    for step in product((-1, 0, 1), repeat=3):
        near[tuple((np.clip(voxels + step, 0, np.array(field.shape) - 1) - low).T)] = True
    wanted = np.argwhere(near) + low

    def work(chunk: slice) -> np.ndarray:
        batch = Batch.of(field, wanted[chunk], settings, np.zeros((len(wanted[chunk]), field.basis.size), np.float32))
        return np.column_stack([batch.defined_values(name) for name in names])

    boxes, affine = np.full((len(names), *near.shape), np.nan, np.float32), field.affine.copy()
    boxes[:, near] = join_chunks(work, len(wanted), _CHUNK).T
    affine[:3, 3] = transform_points(field.affine, low[None])[0]
    return {name: (box, affine) for name, box in zip(names, boxes, strict=True)}


def _voxel_tables(
    field: OdfField,
    geometry: BundleGeometry,
    measures: Sequence[Measure],
    settings: AnalysisSettings,
    batch: Batch | None,
    progress: Progress,
) -> tuple[np.ndarray, ...]:
    """The voxels' peaks (V, L, 3), whether each is supported (V,), and each measure: (V,), or (V, L) for a lobe's."""

    def by_lobe(values: np.ndarray) -> np.ndarray:
        padded = np.zeros((len(values), _LOBES, *values.shape[2:]), np.float32)
        padded[:, : values.shape[1]] = values[:, :_LOBES]
        return padded

    def read(part: Batch) -> tuple[np.ndarray, ...]:
        found = [
            by_lobe(m.function(part)) if m.name in LOBE_MEASURES else part.defined_values(m.name) for m in measures
        ]
        supported = part.supported if has_test(field) else np.zeros(len(part), bool)
        return by_lobe(part.peak_directions()), supported, *found

    if batch is not None:
        return read(batch.with_settings(settings))
    voxels = geometry.voxels
    return join_chunks(lambda chunk: read(Batch.of(field, voxels[chunk], settings)), len(voxels), _CHUNK // 4, progress)


def _sum_points(
    field: OdfField,
    geometry: BundleGeometry,
    volumes: Mapping[str, Image],
    tables: Mapping[str, np.ndarray],
    peaks: np.ndarray | None,
    progress: Progress,
) -> tuple[dict[str, np.ndarray], np.ndarray, dict[str, np.ndarray]]:
    """Each name's sums by node, the points of each node (N,) that have an own lobe, and each name's cell values."""
    nodes, inverse, cells = len(geometry.positions), np.linalg.inv(field.affine), geometry.cells
    sums = {name: points.new_sums(nodes) for name in (*volumes, *tables)}
    matched, followers = np.full(nodes, np.nan if peaks is None else 0.0), np.zeros((len(geometry.voxels), _LOBES), int)
    row_at = np.zeros(field.mask.size + 1, np.int32)  # from 1; the last is for points outside
    row_at[np.ravel_multi_index(tuple(geometry.voxels.T), field.shape)] = np.arange(len(geometry.voxels)) + 1
    for arcs, members, backward in geometry.members(progress):
        places = arcs.nodes(nodes, members, backward)
        for name, (values, affine) in volumes.items():
            points.add_interpolated(places, np.linalg.inv(np.asarray(affine, np.float64)), values, sums[name])
        if peaks is None:
            continue
        rows = row_at[points.flat_voxels(places, inverse, field.mask)].astype(np.int64) - 1
        lobes = points.own_lobes(rows, arcs.tangents(nodes, members, backward), peaks, LEAST_COSINE)
        matched += np.count_nonzero(lobes >= 0, axis=0)
        followers += np.bincount(lobes[lobes >= 0], minlength=followers.size).reshape(followers.shape)
        for name, values in tables.items():
            points.add_looked_up(lobes if values.ndim == 2 else rows, values.ravel(), sums[name])

    # For the choice of a typical voxel, a lobe's measure is that of the lobe which most of the voxel's points follow.
    followed = np.arange(len(followers)), followers.argmax(axis=1)
    by_voxel = {
        name: np.where(followers[followed] > 0, values[followed], np.nan) if values.ndim == 2 else values
        for name, values in tables.items()
    }
    centres = Streamlines.of([geometry.centres])
    by_voxel |= {name: centres.values_along(*image) for name, image in volumes.items()}
    return sums, matched, {name: values[cells.row] for name, values in by_voxel.items()}
