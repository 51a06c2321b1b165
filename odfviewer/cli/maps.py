"""`odfviewer maps`: an image of each measure."""

from __future__ import annotations

import argparse
import sys

from odfviewer.cli.flags import add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.core.errors import InputError
from odfviewer.core.parallel import part_of
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.measures.table import MEASURES, measure_named


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="A DWI, a file of ODFs, or sample:NAME.")
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        required=True,
        help="The folder for MEASURE.nii.gz, valid.nii.gz and maps.json. It is made if need be.",
    )
    parser.add_argument(
        "--metrics", metavar="A,B", help=f"The measures to map; by default all. Any of {', '.join(MEASURES)}."
    )
    add_settings(parser, InputSettings, "input")
    add_settings(parser, AnalysisSettings, "analysis")


def run(arguments: argparse.Namespace) -> None:
    from odfviewer.io.maps import write_maps
    from odfviewer.io.opening import open_dataset

    names = None if arguments.metrics is None else measure_names(arguments.metrics)
    settings = read_settings(arguments, AnalysisSettings)
    with progress_bar("Mapping") as progress:
        dataset = open_dataset(arguments.input, read_settings(arguments, InputSettings), part_of(progress, 0, 0.1))
        maps = write_maps(arguments.output, dataset, names, settings, part_of(progress, 0.1, 1))
    for note in dataset.notes:
        print(note, file=sys.stderr)
    print(f"Wrote {len(maps)} maps of {maps['valid'].sum()} voxels to {arguments.output}", file=sys.stderr)


def measure_names(text: str) -> list[str]:
    """The names in a comma-separated list, checked before any input is read."""
    names = [measure_named(word.strip()).name for word in text.split(",") if word.strip()]
    if not names:
        raise InputError("--metrics names no measure.", f"Choose from {', '.join(MEASURES)}.")
    return names
