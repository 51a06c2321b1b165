"""`odfviewer check-orientation`: the ways to read a file, best first."""

from __future__ import annotations

import argparse
import json

from odfviewer.cli.flags import add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_sentences
from odfviewer.core.parallel import part_of
from odfviewer.io.settings import InputSettings

_SHOWN = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="A DWI or a file of ODFs.")
    parser.add_argument("--json", action="store_true", help="Print the whole ranking as JSON.")
    add_settings(parser, InputSettings, "input")


def run(arguments: argparse.Namespace) -> None:
    from odfviewer.datasets.opening import describe, open_dataset
    from odfviewer.datasets.orientation import check_orientation, flags_for
    from odfviewer.datasets.remarks import remarks_of

    with progress_bar("Checking") as progress:
        dataset = open_dataset(arguments.input, read_settings(arguments, InputSettings), part_of(progress, 0, 0.5))
        report = check_orientation(dataset, part_of(progress, 0.5, 1))
    notes, doubts = remarks_of(dataset)
    print_sentences(notes, [doubt for doubt in doubts if not doubt.startswith(report.summary)])
    if arguments.json:
        result = {
            "summary": report.summary,
            "margin": round(report.margin, 4),
            "better": report.better and report.better.changes,
            "ranking": [
                {**reading.changes, "score": round(reading.score, 4), "current": reading.is_current}
                for reading in report.ranking
            ],
            "settings": describe(dataset),
        }
        print(json.dumps(result, indent=2))
        return
    if len(report.ranking) == 1:
        print(report.summary)
        return
    print("rank   score  reading")
    for rank, reading in enumerate(report.ranking, 1):
        if rank <= _SHOWN or reading.is_current:
            print(f"{rank:4}  {reading.score:6.3f}  {flags_for(reading.changes)}{'  (current)' * reading.is_current}")
    print(f"\nOf {len(report.ranking)} different readings, the first leads the second by {report.margin:.0%}.")
    print(report.summary)
    if report.better:
        print(f"To apply it, open the file with: {flags_for(report.better.changes)}")
