"""`odfviewer render`: a figure, with no display."""

from __future__ import annotations

import argparse
from functools import cache
from pathlib import Path
from typing import Any

from odfviewer.cli.flags import add_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_remarks, print_sentences
from odfviewer.cli.scene_flags import add_scene_flags, read_options
from odfviewer.core.parallel import part_of
from odfviewer.datasets.remarks import Remarks
from odfviewer.io.files.atomic import check_outputs
from odfviewer.io.qt_system import require_qt
from odfviewer.scene.model.settings import FigureSettings
from odfviewer.scene.results.layer_notes import layer_notes
from odfviewer.scene.saving.description import build_state
from odfviewer.scene.saving.options import figure_description


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="A scene file, or up to four fields; and layers.")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="A .png, .tif, .pdf or .svg file.")
    parser.add_argument("--caption", action="store_true", help="Print a caption: what each part shows, and how.")
    add_settings(parser, FigureSettings, "figure")
    add_scene_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    description = figure_description(read_options(arguments))
    require_qt(display=False)
    from odfviewer.render.figure.export import export_figure, format_of

    format_of(arguments.output)
    offscreen_application()
    with progress_bar("Rendering") as progress:
        state = build_state(description, part_of(progress, 0, 0.3))
        check_outputs([Path(arguments.output)])
        page = export_figure(state, arguments.output, part_of(progress, 0.3, 1))
    if arguments.caption:
        print(page.caption)
    print_sentences(page.remarks, ())
    for opened, label in zip(state.fields, state.labels, strict=True):
        print_remarks(opened.dataset, label if len(state.fields) > 1 else "", state.analysis)
    for name, notes in layer_notes(state).items():
        print_sentences(*Remarks.of(notes), name)


@cache
def offscreen_application() -> Any:
    """The application object that Qt's fonts need. The cache keeps it alive."""
    from PyQt6.QtGui import QGuiApplication

    return QGuiApplication.instance() or QGuiApplication(["odfviewer", "-platform", "offscreen"])
