"""`odfviewer structure`: ODFs from a micro-CT or microscopy volume."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from odfviewer.cli.flags import add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_sentences
from odfviewer.workflows.cluster import SCHEDULER_HELP
from odfviewer.workflows.structure.settings import StructureSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="VOLUME",
        help="A NIfTI image (array axes x, y, z), or a TIFF stack, folder of TIFF slices or Zarr store (z, y, x).",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        required=True,
        help="The .nii, .nii.gz, .mif or .mif.gz to write: an SH image with a voxel for each block.",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help=SCHEDULER_HELP)
    add_settings(parser, StructureSettings, "structure tensor")


def run(arguments: argparse.Namespace) -> None:
    from odfviewer.workflows.structure.checkpoints import checkpoint_folder
    from odfviewer.workflows.structure.plan import make_plan
    from odfviewer.workflows.structure.run import write_structure

    plan = make_plan(arguments.input, read_settings(arguments, StructureSettings))
    print_sentences(*plan.remarks)
    try:
        with progress_bar("Analysing") as progress:
            summary = write_structure(arguments.output, plan, arguments.scheduler, progress)
    except KeyboardInterrupt:
        if (folder := checkpoint_folder(Path(arguments.output))).is_dir():
            print(f"Stopped. The same command resumes from the chunks in {folder}", file=sys.stderr)
        raise
    if summary.resumed:
        print(f"Resumed: {summary.resumed} of {summary.chunks} chunks were finished already.", file=sys.stderr)
    grid = " × ".join(map(str, plan.grid_shape))
    print(f"Wrote {summary.odfs} ODFs on a grid of {grid} to {arguments.output}", file=sys.stderr)
