"""`odfviewer reconstruct`: a DWI, or any other input, as an SH image."""

from __future__ import annotations

import argparse
from pathlib import Path

from odfviewer.cli.flags import add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_remarks, print_sentences
from odfviewer.core.parallel import part_of
from odfviewer.io.settings import InputSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="DWI", help="A diffusion scan. A file of ODFs is converted instead.")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        required=True,
        help="The .nii, .nii.gz, .mif or .mif.gz to write, in the MRtrix3 basis and the world frame.",
    )
    add_settings(parser, InputSettings, "input")


def run(arguments: argparse.Namespace) -> None:
    from odfviewer.datasets.opening import describe, open_dataset
    from odfviewer.io.files.guard import protect
    from odfviewer.io.sidecar import fraction_path, named_fractions
    from odfviewer.reconstruct.tissues import RESPONSE_SETTINGS, TISSUES
    from odfviewer.workflows.sh_image import check_output, write_sh_image

    settings = read_settings(arguments, InputSettings)
    output = Path(arguments.output)
    for name in filter(None, (arguments.input, settings.mask)):
        protect(name)
    check_output(output)
    with progress_bar("Reconstructing") as progress:
        dataset = open_dataset(arguments.input, settings, part_of(progress, 0, 0.1))
        provenance = describe(dataset)
        for tissue, rows in dataset.scan.responses.items() if dataset.scan else ():
            provenance[f"{RESPONSE_SETTINGS[tissue]}_coefficients"] = rows.tolist()
        write_sh_image(output, dataset.field, provenance, part_of(progress, 0.1, 1))
    print_remarks(dataset)
    own = named_fractions(output)
    for tissue in TISSUES:
        if tissue not in own and (stale := fraction_path(output, tissue)).exists():
            print_sentences((), [f"{stale.name} is of an earlier run, and does not belong to {output.name}."])
