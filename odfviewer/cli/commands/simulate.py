"""`odfviewer simulate`: a phantom as a DWI or a micro-CT volume, with its ground truth."""

from __future__ import annotations

import argparse
from pathlib import Path

from odfviewer.cli.flags import add_settings, given
from odfviewer.cli.remarks import print_sentences
from odfviewer.core.gradients import GradientTable
from odfviewer.datasets.remarks import Remarks
from odfviewer.simulate import cylinders
from odfviewer.simulate.phantoms import PHANTOMS
from odfviewer.simulate.signals import SimulationSettings
from odfviewer.workflows.simulation import VOLUMES, CylinderSettings, read_scheme, write_simulation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "phantom",
        nargs="?",
        default="crossing",
        choices=[*PHANTOMS, *VOLUMES],
        help="crossing (the default): 5x5 voxels of one crossing. paper: the 10x10 of Sun et al. 2016, at b = 5000. "
        "thesis: the 16x16 of Sun 2014. demo: the viewer's demo, at S0/σ = 50. cylinders and "
        "crossing-cylinders: the micro-CT volumes of Trinkle et al. 2018, for `odfviewer structure`.",
    )
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="The folder to write to.")
    add_settings(parser, SimulationSettings, "simulation")
    add_scheme_flags(parser)
    add_settings(parser, CylinderSettings, "cylinders, which also take --seed and, if they cross, --angle")


def add_scheme_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("your own scheme, in place of --b-value, --direction-count and --scheme")
    group.add_argument("--grad", metavar="FILE", help="A gradient table with rows of x y z b.")
    group.add_argument("--bval", metavar="FILE", help="The b-values, with --bvec.")
    group.add_argument("--bvec", metavar="FILE", help="The directions, with --bval.")


def scheme_of(arguments: argparse.Namespace) -> GradientTable | None:
    """The table that the flags of `add_scheme_flags` name, if any. What was repaired in it is printed."""
    gradients, notes = read_scheme(arguments.grad, arguments.bval, arguments.bvec)
    print_sentences(*Remarks.of(notes))
    return gradients


def run(arguments: argparse.Namespace) -> None:
    changes = given(arguments, SimulationSettings) | given(arguments, CylinderSettings)
    write_simulation(arguments.output, arguments.phantom, changes, scheme_of(arguments))
    folder = Path(arguments.output)
    if arguments.phantom in VOLUMES:
        odf = folder / "odf.nii.gz"
        _suggest("Make its ODF", "structure", folder / "volume.nii.gz", "--block", cylinders.SIDE, "-o", odf)
        return
    scan = (folder / "dwi.nii.gz", "--mask", folder / "mask.nii.gz", "--response", folder / "response.txt")
    _suggest("Open it", *scan)
    _suggest(
        "Score it against the true fibres", "compare", folder / "truth_peaks.nii.gz", *scan, "-o", folder / "scores"
    )


def _suggest(action: str, *words: object) -> None:
    print(f"{action} with: odfviewer", *(f'"{word}"' if " " in str(word) else word for word in words))
