"""Statistics of the measures in every region and field: the table that the window shows and `regions` writes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from odfviewer.core.parallel import Progress, part_of
from odfviewer.measures.analysis.method_comparison import evidence_groups
from odfviewer.measures.analysis.similarity import SIMILARITIES
from odfviewer.measures.noise.support import has_test
from odfviewer.measures.regions import GROUP_STATISTICS, evenly_spaced, group_statistics
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import SlowResult, derived, slow
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet
from odfviewer.scene.results.maps import measure_values, why_missing

SHARES = ("resolved_with_evidence", "resolved_without_evidence")
"""Of the voxels whose signal shows a crossing, and of those whose signal shows none, the share that is resolved."""
VOXELS = ("all", "supported")

_CHUNK = 16384
_KEPT_CHUNKS = 4  # of each field, with their stages; a whole brain's would not fit in memory


class Members(NamedTuple):
    """The regions' distinct `voxels` (V, 3). Voxel `voxel[n]` lies in region `region[n]`, which ascends."""

    voxels: np.ndarray
    voxel: np.ndarray
    region: np.ndarray


@dataclass(frozen=True, eq=False)
class RegionTable:
    """Statistics as arrays (region, field, measure, voxels), the last axis being `VOXELS`.

    `count` is the number of voxels that have a value, and `volume_mm3` their volume. With no data these are 0 and the
    rest is NaN. A field that is not `tested` has no supported voxels and no `SHARES`. A share is in `mean`, over all
    voxels only, and its `count` is the number that it is a share of.
    """

    regions: tuple[str, ...]  # in the state's order, or ("all",) if it has none
    fields: tuple[str, ...]  # their labels
    measures: tuple[str, ...]  # as asked for, but a measure of classes gives the share NAME=CLASS for each class
    tested: tuple[bool, ...]  # whether each field has a test against noise
    count: np.ndarray
    volume_mm3: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    median: np.ndarray
    q1: np.ndarray
    q3: np.ndarray
    members: Members
    values: np.ndarray  # (field, measure, V) float32 at `members.voxels`, NaN for none


def region_table(state: State, measures: Iterable[str]) -> SlowResult[RegionTable]:
    """The table of `measures`, which are names of `ALL_MEASURES` or `SHARES`. Only the regions' voxels are read."""
    names = tuple(dict.fromkeys(measures))
    reference = state.reference if any(name in SIMILARITIES for name in names) else 0
    regions = tuple((region.name, region.runs) for region in state.regions)
    first, *others = state.fields
    return _region_table(first, tuple(others), tuple(state.labels), reference, regions, state.analysis, names)


def typical_voxel(state: State, region_index: int, measure: str) -> Voxel | None:
    """The region's voxel whose value in the active field is nearest the median; None for an empty region.

    Of equals, or if none has a value, it is the most central. At most 512 voxels, evenly spread, are measured.
    """
    voxels = state.regions[region_index].voxels if state.regions else state.current.field.masked_voxels()
    if not len(voxels):
        return None
    if (inside := state.current.field.mask[tuple(voxels.T)]).any():
        voxels = voxels[inside]
    centre, voxels = voxels.mean(axis=0), evenly_spaced(voxels, 512)
    name = measure.partition("=")[0]
    if name in ALL_MEASURES and not ALL_MEASURES[name].needs_threshold:  # which would survey the whole scan
        values = _values(state, name, state.active, VoxelSet(state.current.field, voxels))
        if np.isfinite(values).any():
            distances = np.abs(values - np.nanmedian(values))
            voxels = voxels[distances == np.nanmin(distances)]
    i, j, k = voxels[np.argmin(((voxels - centre) ** 2).sum(axis=1))].tolist()
    return i, j, k


@slow("Measuring the regions", 3)
def _region_table(
    first: OpenField,
    others: tuple[OpenField, ...],
    labels: tuple[str, ...],
    reference: int,
    regions: tuple[tuple[str, bytes], ...],
    analysis: AnalysisSettings,
    names: tuple[str, ...],
    progress: Progress,
) -> RegionTable:
    state = State(fields=(first, *others), reference=reference, analysis=analysis)
    runs = tuple(own for _, own in regions)
    # With no region the voxels depend on every field's mask.
    members = _members(first, runs) if runs else _whole_scan(state)
    columns = tuple(column for name in names for column in _columns(name))
    size, tested = len(regions) or 1, tuple(has_test(opened.field) for opened in state.fields)
    values = np.empty((len(labels), len(columns), len(members.voxels)), np.float32)
    numbers = np.empty((len(GROUP_STATISTICS), size, len(labels), len(columns), len(VOXELS)))
    for index in range(len(labels)):
        report = part_of(progress, index / len(labels), (index + 1) / len(labels))
        supported = _measure(state, index, members.voxels, names, values[index], report)[members.voxel]
        for column, name in enumerate(columns):
            report(1.0)
            own, chosen = values[index, column, members.voxel], supported & (name not in SHARES)
            numbers[:, :, index, column, 0] = group_statistics(own, members.region, size)
            numbers[:, :, index, column, 1] = group_statistics(own[chosen], members.region[chosen], size)
            if name not in ALL_MEASURES:  # a share has no spread
                numbers[2:, :, index, column] = np.nan
    count, mean, sd, median, q1, q3 = numbers
    volume = count * abs(np.linalg.det(first.field.affine[:3, :3]))
    titles = tuple(name for name, _ in regions) or ("all",)
    return RegionTable(
        titles, labels, columns, tested, count.astype(np.int64), volume, mean, sd, median, q1, q3, members, values
    )


@derived(1)
def _members(first: OpenField, runs: tuple[bytes, ...]) -> Members:
    shape = first.field.shape
    places = [np.ravel_multi_index(tuple(Region("", own).voxels.T), shape) for own in runs]
    distinct, voxel = np.unique(np.concatenate(places), return_inverse=True)
    region = np.repeat(np.arange(len(runs)), list(map(len, places)))
    return Members(np.column_stack(np.unravel_index(distinct, shape)), voxel, region)


def _whole_scan(state: State) -> Members:
    voxels = np.argwhere(np.any([opened.field.mask for opened in state.fields], axis=0))
    return Members(voxels, np.arange(len(voxels)), np.zeros(len(voxels), np.intp))


def _columns(name: str) -> list[str]:
    classes = () if name in SHARES else ALL_MEASURES[name].categories[1:]  # class 0 is "no data"
    return [f"{name}={one}" for one in classes] or [name]


def _measure(
    state: State, index: int, voxels: np.ndarray, names: tuple[str, ...], values: np.ndarray, progress: Progress
) -> np.ndarray:
    """Fill `values` (column, V) for field `index` at `voxels` (V, 3), and return which are supported (V,)."""
    opened, supported = state.fields[index], np.zeros(len(voxels), bool)
    needs_threshold = any(name in ALL_MEASURES and ALL_MEASURES[name].needs_threshold for name in names)
    if needs_threshold and state.analysis.peam_threshold is None:
        opened.peam_survey(state.analysis).get(part_of(progress, 0, 0.2))
        state, progress = state.replace(analysis=state.settings_of(index, True)), part_of(progress, 0.2, 1)
    for number, start in enumerate(range(0, len(voxels), _CHUNK)):
        progress(start / len(voxels))
        chunk = slice(start, start + _CHUNK)
        if number < _KEPT_CHUNKS:
            found = _kept_voxels(opened, voxels[chunk].astype(np.intp).tobytes())
        else:
            found = VoxelSet(opened.field, voxels[chunk])
        for column, series in enumerate(_series(state, index, found, names)):
            values[column, chunk] = series
        if has_test(opened.field):
            supported[chunk] = found.batch(state.analysis).supported
    return supported


@derived(_KEPT_CHUNKS)
def _kept_voxels(opened: OpenField, voxels: bytes) -> VoxelSet:
    return VoxelSet(opened.field, np.frombuffer(voxels, np.intp).reshape(-1, 3).copy())


def _series(state: State, index: int, voxels: VoxelSet, names: tuple[str, ...]) -> Iterator[np.ndarray]:
    """The values (M,) of each column of `names`."""
    for name in names:
        if name in SHARES:
            yield _resolved_in_group(voxels, state.analysis, SHARES.index(name))
            continue
        values, classes = _values(state, name, index, voxels), ALL_MEASURES[name].categories
        if not classes:
            yield values
        for number in range(1, len(classes)):
            yield np.where(np.isnan(values), np.nan, values == number)


def _values(state: State, name: str, index: int, voxels: VoxelSet) -> np.ndarray:
    if why_missing(state, name, index) or (name in SIMILARITIES and index == state.reference):
        return np.full(len(voxels.voxels), np.nan, np.float32)
    return ALL_MEASURES[name].defined(measure_values(state, name, index, voxels))


def _resolved_in_group(voxels: VoxelSet, analysis: AnalysisSettings, group: int) -> np.ndarray:
    """(M,): 1 where resolved and 0 where not, in one of the `evidence_groups`; NaN outside it."""
    if not has_test(voxels.field):
        return np.full(len(voxels.voxels), np.nan)
    batch = voxels.batch(analysis)
    return np.where(evidence_groups(batch.evidence(), analysis.alpha)[group], batch.resolved, np.nan)
