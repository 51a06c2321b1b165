"""`odfviewer regions`: a table of the measures in each region and field."""

from __future__ import annotations

import argparse

from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_remarks, print_sentences
from odfviewer.cli.scene_flags import add_scene_flags, read_description
from odfviewer.core.errors import InputError
from odfviewer.core.parallel import part_of
from odfviewer.datasets.remarks import Remarks
from odfviewer.measures.noise.support import has_test
from odfviewer.scene.results.exports import export_regions
from odfviewer.scene.results.layer_notes import layer_notes
from odfviewer.scene.saving.description import build_state


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="A scene file, or up to four fields.")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="The CSV. Its settings go beside it.")
    parser.add_argument("--metrics", dest="names", metavar="A,B", help="The measures; by default the three metrics.")
    add_scene_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    names = None if arguments.names is None else arguments.names.replace(",", " ").split()
    if names == []:
        raise InputError("--metrics names no measure.", "Give names such as separability,gfa.")
    description = read_description(arguments)
    with progress_bar("Measuring") as progress:
        state = build_state(description, part_of(progress, 0, 0.2))
        export_regions(state, names, arguments.output, part_of(progress, 0.2, 1))
    for opened, label in zip(state.fields, state.labels, strict=True):
        print_remarks(opened.dataset, label if len(state.fields) > 1 else "", state.analysis)
        if not has_test(opened.field):
            print_sentences(("There is no test against noise, so the two shares are empty.",), (), label)
    for name, notes in layer_notes(state).items():
        print_sentences(*Remarks.of(notes), name)
