"""`odfviewer profile`: the measures along bundles, for one scan or a cohort."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from odfviewer.cli.flags import add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_sentences
from odfviewer.datasets.remarks import Remarks
from odfviewer.io.qt_system import require_qt
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.cluster import SCHEDULER_HELP
from odfviewer.workflows.study.bundles import find_bundles
from odfviewer.workflows.study.cohort_scans import find_scans, is_cohort
from odfviewer.workflows.study.profile_files import TABLE, Results, require_a_profile, write_profiles
from odfviewer.workflows.study.profiles import DEFAULT_MEASURES, ProfileRecipe, averaged_measures, profile_scans


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="A DWI, a file of ODFs, or sample:NAME. Several, or a BIDS folder, are a cohort.",
    )
    parser.add_argument(
        "--bundle",
        metavar="FILE",
        action="append",
        required=True,
        help="A .tck, .trk or .trx file in the scan's world space; each group of a TRX is a bundle. Repeat it for "
        "more. Its name may hold {subject}, {session}, {stem} or {folder}, which stand for each scan's own.",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        required=True,
        help="The folder for profiles.csv, profiles.json and a figure of each bundle. It is made if need be.",
    )
    parser.add_argument(
        "--metrics",
        metavar="A,B",
        help=f"Any of {', '.join(averaged_measures())}. Default: what the scan has of {', '.join(DEFAULT_MEASURES)}.",
    )
    parser.add_argument("--nodes", type=int, default=100, metavar="N", help="Places along a bundle. Default: 100.")
    parser.add_argument(
        "--supported-only",
        action="store_true",
        help="Count the measures of a crossing only where it passes the test against noise.",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help=SCHEDULER_HELP)
    add_settings(parser, InputSettings, "input")
    add_settings(parser, AnalysisSettings, "analysis")


def run(arguments: argparse.Namespace) -> int:
    scans = find_scans(arguments.inputs, lambda note: print(note, file=sys.stderr))
    recipe = ProfileRecipe(
        find_bundles(arguments.bundle, scans),
        None if arguments.metrics is None else arguments.metrics.replace(",", " ").split(),
        read_settings(arguments, InputSettings),
        read_settings(arguments, AnalysisSettings),
        arguments.nodes,
        arguments.supported_only,
    )
    require_qt(display=False)
    from odfviewer.cli.commands.render import offscreen_application
    from odfviewer.render.figure.profile_figure import write_profile_figure

    offscreen_application()
    is_alone = not is_cohort(arguments.inputs)

    def measure() -> Results:
        with progress_bar("Profiling") as progress:
            results = profile_scans(scans, recipe, arguments.scheduler, progress)
        return require_a_profile(results) if is_alone else results

    results = write_profiles(arguments.output, scans, recipe, measure, write_profile_figure)
    _report(results, is_alone)
    made, asked = sum(len(result.profiles) for result in results.values()), len(scans) * len(recipe.bundles)
    print(f"Made {made} of {asked} profiles. The table is {Path(arguments.output) / TABLE}", file=sys.stderr)
    return 0 if made == asked else 2


def _report(results: Results, is_alone: bool) -> None:
    """Print the notes and doubts of each scan and bundle, and then the failures."""
    for scan, result in results.items():
        print_sentences(*result.remarks, "" if is_alone else scan.name)
        for name, profile in result.profiles.items():
            print_sentences(*Remarks.of(profile.notes), name if is_alone else f"{scan.name}, {name}")
    for scan, result in results.items():
        if result.error:
            print(f"odfviewer: {scan.name} failed: {result.error}", file=sys.stderr)
        for name, error in result.failures.items():
            print(f"odfviewer: {name} of {scan.name} failed: {error}", file=sys.stderr)
