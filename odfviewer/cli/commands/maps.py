"""`odfviewer maps`: an image of each measure, for one scan or a cohort."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from odfviewer.cli.flags import add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_remarks, print_sentences
from odfviewer.core.errors import InputError
from odfviewer.core.parallel import part_of
from odfviewer.io.settings import InputSettings
from odfviewer.measures.analysis.table import MEASURES, measure_named
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.cluster import SCHEDULER_HELP


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="A DWI, a file of ODFs, or sample:NAME. Several, or a BIDS folder, are a cohort.",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        required=True,
        help="The folder for MEASURE.nii.gz, valid.nii.gz and maps.json. It is made if need be. A cohort gets a "
        "folder in it for each scan, and the table cohort.csv.",
    )
    parser.add_argument(
        "--metrics", metavar="A,B", help=f"The measures to map; by default all. Any of {', '.join(MEASURES)}."
    )
    cohort = parser.add_argument_group(
        "cohort",
        "Either flag makes a cohort even of one scan. In a cohort, the name of a file may hold\n"
        "{subject}, {session}, {stem} or {folder}, which stand for each scan's own.",
    )
    cohort.add_argument("--regions", metavar="FILE", help="A label image. The table gets rows for each label.")
    cohort.add_argument("--scheduler", metavar="ADDRESS", help=SCHEDULER_HELP)
    add_settings(parser, InputSettings, "input")
    add_settings(parser, AnalysisSettings, "analysis")


def run(arguments: argparse.Namespace) -> int:
    from odfviewer.datasets.opening import open_dataset
    from odfviewer.measures.analysis.classes import class_notes
    from odfviewer.workflows.maps import write_maps
    from odfviewer.workflows.study.cohort_scans import is_cohort

    names = None if arguments.metrics is None else measure_names(arguments.metrics)
    settings = read_settings(arguments, AnalysisSettings)
    if is_cohort(arguments.inputs) or arguments.regions or arguments.scheduler is not None:
        return _run_cohort(arguments, names, settings)
    with progress_bar("Mapping") as progress:
        dataset = open_dataset(arguments.inputs[0], read_settings(arguments, InputSettings), part_of(progress, 0, 0.1))
        maps = write_maps(arguments.output, dataset, names, settings, part_of(progress, 0.1, 1))
    print_remarks(dataset, analysis=settings)
    print_sentences(class_notes(dataset.field, settings, names), ())
    print(f"Wrote {len(maps)} maps of {maps['valid'].sum()} voxels to {arguments.output}", file=sys.stderr)
    return 0


def _run_cohort(arguments: argparse.Namespace, names: list[str] | None, settings: AnalysisSettings) -> int:
    from odfviewer.workflows.study.cohort import CohortRecipe, write_cohort
    from odfviewer.workflows.study.cohort_scans import find_scans

    folder = Path(arguments.output)
    recipe = CohortRecipe(folder, names, read_settings(arguments, InputSettings), settings, arguments.regions)
    scans = find_scans(arguments.inputs, lambda note: print(note, file=sys.stderr))
    with progress_bar("Mapping") as progress:
        results = write_cohort(scans, recipe, arguments.scheduler, progress)
    for scan, result in results.items():
        print_sentences(result.notes, result.doubts, scan.name)
    failures = {scan.name: result.error for scan, result in results.items() if result.error}
    for name, error in failures.items():
        print(f"odfviewer: {name} failed: {error}", file=sys.stderr)
    mapped = len(results) - len(failures)
    print(f"Mapped {mapped} of {len(results)} scans. The table is {folder / 'cohort.csv'}", file=sys.stderr)
    return 2 if failures else 0


def measure_names(text: str) -> list[str]:
    """The names in a comma-separated list, checked before any input is read."""
    names = [measure_named(word.strip()).name for word in text.split(",") if word.strip()]
    if not names:
        raise InputError("--metrics names no measure.", f"Choose from {', '.join(MEASURES)}.")
    return names
