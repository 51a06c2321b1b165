"""Profiles along the bundles of one scan or many: measuring each, and keeping what went wrong."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from odfviewer.core.errors import InputError
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.opening import open_dataset
from odfviewer.datasets.remarks import Remarks, remarks_of
from odfviewer.io.files.errors import naming
from odfviewer.io.settings import InputSettings
from odfviewer.measures.analysis.declaration import Measure
from odfviewer.measures.analysis.table import MEASURES, chosen, why_unavailable
from odfviewer.measures.grid import sphere_doubts
from odfviewer.measures.noise.support import why_no_test
from odfviewer.measures.profiles.profile import LOBE_MEASURES, bundle_profile, profile_measure
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.maps import describe_measuring
from odfviewer.workflows.study.bundles import Bundle
from odfviewer.workflows.study.cohort_scans import CohortScan, files_in
from odfviewer.workflows.study.node_table import NodeTable, usual_table
from odfviewer.workflows.study.running import detached, run_scans

DEFAULT_MEASURES = ("fa", "md", "gfa", "length_ratio", "separability", "uncertainty", *LOBE_MEASURES)
MOST_NODES = 1000


def averaged_measures() -> dict[str, Measure]:
    """The measures that can be averaged along a bundle, which a class cannot."""
    return {name: measure for name, measure in MEASURES.items() if not measure.categories} | dict(LOBE_MEASURES)


@dataclass(frozen=True)
class ProfileRecipe:
    """What is done to each scan. The files in `bundles` and `input` may be patterns for `CohortScan.own_file`."""

    bundles: Sequence[Bundle]
    names: Sequence[str] | None  # None: those of DEFAULT_MEASURES that the scan has
    input: InputSettings
    analysis: AnalysisSettings
    nodes: int = 100
    supported_only: bool = False

    def __post_init__(self) -> None:
        known = averaged_measures()
        if not self.bundles:
            raise InputError("No bundle was given.", phrase("Give {--bundle} a .tck, .trk or .trx file."))
        if self.names is not None and not self.names:
            raise InputError(phrase("{--metrics} names no measure."), f"Choose from {', '.join(known)}.")
        for name in self.names or ():
            profile_measure(name)
        if not isinstance(self.nodes, int) or not 2 <= self.nodes <= MOST_NODES:
            fix = phrase("Give {--nodes} a whole number from 2 to {}.", MOST_NODES)
            raise InputError(f"A profile cannot have {self.nodes!r} nodes.", fix)

    def of(self, scan: CohortScan) -> ProfileTask:
        bundles = [bundle.of(scan) for bundle in self.bundles]
        return ProfileTask(scan, replace(self, bundles=bundles, input=scan.own_settings(self.input)))


class ProfileTask(NamedTuple):
    scan: CohortScan
    recipe: ProfileRecipe  # with this scan's own files

    def inputs(self) -> list[str]:
        bundles = (bundle.file for bundle in self.recipe.bundles)
        return [self.scan.input, *bundles, *files_in(self.recipe.input).values()]


@dataclass(frozen=True)
class ScanProfiles:
    """One scan's result. Unless the whole scan has an `error`, each bundle is in `profiles` or in `failures`."""

    profiles: Mapping[str, NodeTable] = field(default_factory=dict)
    failures: Mapping[str, InputError] = field(default_factory=dict)
    error: InputError | None = None
    remarks: Remarks = field(default=Remarks((), ()))  # about the scan; each profile has its own notes
    settings: Mapping[str, Any] | None = None  # as `describe_measuring` gives them

    @property
    def errors(self) -> list[InputError]:
        return [self.error] if self.error else list(self.failures.values())


def profile_scans(
    scans: Sequence[CohortScan], recipe: ProfileRecipe, scheduler: str | None = None, progress: Progress = no_progress
) -> dict[CohortScan, ScanProfiles]:
    """Open and profile each scan, here or on a cluster. A scan or a bundle that fails stops no other."""
    results = dict.fromkeys(scans, ScanProfiles())

    def finished(task: ProfileTask, result: ScanProfiles | InputError) -> None:
        results[task.scan] = ScanProfiles(error=result) if isinstance(result, InputError) else result

    run_scans(_open_and_profile, [recipe.of(scan) for scan in scans], finished, scheduler, progress)
    for bundle in recipe.bundles:
        _turn_one_way(results, bundle.name)
    return results


def _open_and_profile(task: ProfileTask, progress: Progress) -> ScanProfiles:
    dataset = open_dataset(task.scan.input, task.recipe.input, part_of(progress, 0, 0.3))
    return profile_dataset(dataset, task.recipe, part_of(progress, 0.3, 1))


def profile_dataset(dataset: Dataset, recipe: ProfileRecipe, progress: Progress = no_progress) -> ScanProfiles:
    """Profile an open scan along each of the recipe's bundles, whose files are no patterns."""
    with naming(dataset.input):
        names = _names_for(dataset, recipe)
    profiles, failures, count = {}, {}, len(recipe.bundles)
    for number, bundle in enumerate(recipe.bundles):
        try:
            with naming(bundle.file):
                profile = bundle_profile(
                    dataset.field,
                    bundle.reader(),
                    names,
                    recipe.analysis,
                    recipe.nodes,
                    supported_only=recipe.supported_only,
                    progress=part_of(progress, number / count, (number + 1) / count),
                )
            profiles[bundle.name] = NodeTable.of(profile)
        except InputError as error:
            failures[bundle.name] = detached(error)
    notes, doubts = remarks_of(dataset)
    remarks = Remarks(notes, (*doubts, *sphere_doubts(dataset.field.basis, recipe.analysis)))
    return ScanProfiles(profiles, failures, None, remarks, describe_measuring(dataset, recipe.analysis))


def _names_for(dataset: Dataset, recipe: ProfileRecipe) -> list[str]:
    """The recipe's measures, checked against what the scan has."""
    if recipe.supported_only and (lacking := why_no_test(dataset.field)):
        raise InputError(f"The test against noise needs {lacking}.", phrase("Leave out {--supported-only}."))
    if recipe.names is None:
        known = averaged_measures()
        return [name for name in DEFAULT_MEASURES if not why_unavailable(known[name], dataset.field)]
    chosen(dataset.field, (name for name in recipe.names if name not in LOBE_MEASURES))
    return list(dict.fromkeys(recipe.names))


def tables_of(results: Mapping[CohortScan, ScanProfiles], name: str) -> list[NodeTable]:
    """The profile of the bundle `name` in each scan that has one."""
    return [result.profiles[name] for result in results.values() if name in result.profiles]


def _turn_one_way(results: dict[CohortScan, ScanProfiles], name: str) -> None:
    """Number a bundle's nodes from the same end in every scan. No rule can tell that from one diagonal bundle."""
    if len(tables := tables_of(results, name)) > 1:
        usual = usual_table(tables)
        for scan, result in results.items():
            if name in result.profiles:
                turned = result.profiles[name].turned_like(usual)
                results[scan] = replace(result, profiles={**result.profiles, name: turned})
