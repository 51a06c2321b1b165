"""`odfviewer compare`: maps of how a field B differs from a reference A, or of its scores against true peaks."""

from __future__ import annotations

import argparse
import dataclasses
from contextlib import suppress
from typing import TYPE_CHECKING

from odfviewer.cli.commands.maps import measure_names
from odfviewer.cli.flags import add_set_flag, add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_remarks, print_sentences
from odfviewer.core.assignments import options_by_input
from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, part_of
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings

if TYPE_CHECKING:
    from odfviewer.datasets.dataset import Dataset

_METRICS = "length_ratio,separability,uncertainty"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "a", metavar="A", help="The reference: a field, or true peaks to score B against. The maps are on its grid."
    )
    parser.add_argument("b", metavar="B", help="The field to compare with it. It may be the same file, with --set 2.")
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        required=True,
        help="The folder for the maps, summary.csv and comparison.json. It is made if need be.",
    )
    parser.add_argument(
        "--transform",
        metavar="FILE",
        help="A 4x4 matrix as text that takes B's world coordinates to A's, in RAS+ mm. B's ODFs turn with it.",
    )
    parser.add_argument(
        "--metrics",
        metavar="A,B",
        default=_METRICS,
        help="The measures whose difference B - A is mapped. Default: %(default)s.",
    )
    add_set_flag(parser, "an input option")
    add_settings(parser, InputSettings, "input, for both A and B")
    add_settings(
        parser,
        AnalysisSettings,
        "analysis",
        only=("na", "nc", "normalize", "sphere", "sampling", "peak_threshold", "peak_separation", "peak_amplitude"),
    )


def run(arguments: argparse.Namespace) -> None:
    from odfviewer.datasets.remarks import Remarks
    from odfviewer.io.layers.sticks import Sticks
    from odfviewer.io.transform import read_transform
    from odfviewer.workflows.comparison import reference_notes, write_comparison
    from odfviewer.workflows.evaluation.true_peaks import open_reference, write_scores

    names, analysis = measure_names(arguments.metrics), read_settings(arguments, AnalysisSettings)
    for_both = read_settings(arguments, InputSettings)
    for_a, for_b = (for_both.replace(**own) for own in options_by_input(arguments.set, 2, InputSettings.table()))
    transform = None if arguments.transform is None else read_transform(arguments.transform)
    with progress_bar("Comparing") as progress:
        a = open_reference(arguments.a, lambda: _open(arguments.a, for_a, part_of(progress, 0, 0.1)))
        b = _open(arguments.b, for_b, part_of(progress, 0.1, 0.2), None if isinstance(a, Sticks) else a)
        writing = part_of(progress, 0.2, 1)
        if isinstance(a, Sticks):
            rows, notes = write_scores(arguments.output, a, arguments.a, b, analysis, transform, writing)
            notes += ["Peaks have no measures, so --metrics is ignored."] * (arguments.metrics != _METRICS)
        else:
            rows, notes = (
                write_comparison(arguments.output, a, b, names, analysis, transform, writing),
                reference_notes(a),
            )
    heading = f"{'measure':<34}{'voxels':>9}{'mean':>12}{'sd':>12}"
    if not isinstance(a, Sticks):
        print_remarks(a, "A", analysis)
        heading += "  where the signal shows a crossing"
    print_sentences(*Remarks.of(notes), "A")
    print_remarks(b, "B", analysis)
    print(heading)
    for row in rows:
        tested = ""
        if row.get("evidence_count"):
            tested = f"  {row['evidence_mean']:.3g} ({row['evidence_low']:.3g} to {row['evidence_high']:.3g})"
        print(f"{row['measure']:<34}{row['count']:9}{row['mean']:12.4g}{row['sd']:12.4g}{tested}")


def _open(input: str, settings: InputSettings, progress: Progress, previous: Dataset | None = None) -> Dataset:
    """Open one side. Gradient files that do not fit a file of ODFs were meant for the other side, a DWI."""
    from odfviewer.datasets.opening import open_dataset

    try:
        return open_dataset(input, settings, progress, previous)
    except InputError:
        without = settings.replace(bval=None, bvec=None, grad=None)
        if without != settings:
            with suppress(InputError):
                dataset = open_dataset(input, without, progress, previous)
                if dataset.used.content != "dwi":
                    note = "It is read as a file of ODFs, so the gradient files do not apply to it."
                    return dataclasses.replace(dataset, notes=(*dataset.notes, note))
        raise
