"""The table of regions after a step of Na, against measuring the same voxels with no table."""

from __future__ import annotations

import itertools
from pathlib import Path

import numpy as np

from benchmarks.harness import Result, best_time
from odfviewer.measures.admat.envelope import METRICS
from odfviewer.measures.analysis.batch import measure_field
from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.fields import FieldSpec, open_fields
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State
from odfviewer.scene.results.regions.region_table import region_table


def run(_workdir: Path, scan: str = "sample:bundles") -> list[Result]:
    specs = [FieldSpec(scan).with_options({"method": method}) for method in ("aqbi", "csa", "csd")]
    state = document_edits.start(State(), open_fields(specs))
    voxels, steps, results = state.grid.masked_voxels(), itertools.cycle(range(6, 13)), []

    def measure() -> None:
        settings = state.analysis.replace(na=next(steps))
        for opened in state.fields:
            measure_field(opened.field, voxels, METRICS, settings)

    for count in (100, 2000):
        regions = tuple(Region.of(str(n), part) for n, part in enumerate(np.array_split(voxels, count)))

        def tabulate(regions: tuple[Region, ...] = regions) -> None:
            region_table(document_edits.set_analysis(state.replace(regions=regions), na=next(steps)), METRICS).get()

        ours, alone = (1000 * best_time(work) for work in (tabulate, measure))
        results.append(
            Result(f"A step of Na, {count} regions, three fields", ours, "Measuring alone", alone, "ms", 0.5)
        )
    return results
