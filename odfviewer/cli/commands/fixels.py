"""`odfviewer fixels`: every lobe of a scan, as MRtrix3's fixel folder."""

from __future__ import annotations

import argparse
import sys

from odfviewer.cli.flags import add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_remarks
from odfviewer.core.parallel import part_of
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="A DWI, a file of ODFs, or sample:NAME.")
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        required=True,
        help="The folder for index.mif, directions.mif, afd.mif, peak_amp.mif, disp.mif and fixels.json. "
        "It is made if need be.",
    )
    add_settings(parser, InputSettings, "input")
    add_settings(parser, AnalysisSettings, "analysis")


def run(arguments: argparse.Namespace) -> int:
    from odfviewer.datasets.opening import open_dataset
    from odfviewer.workflows.fixels import write_fixels

    settings = read_settings(arguments, AnalysisSettings)
    with progress_bar("Finding lobes") as progress:
        dataset = open_dataset(arguments.input, read_settings(arguments, InputSettings), part_of(progress, 0, 0.2))
        lobes = write_fixels(arguments.output, dataset, settings, part_of(progress, 0.2, 1))["lobe"]
    print_remarks(dataset, analysis=settings)
    print(f"Wrote {len(lobes)} fixels of {(lobes == 1).sum()} voxels to {arguments.output}", file=sys.stderr)
    return 0
