"""`odfviewer [INPUT ...]`: open the window."""

from __future__ import annotations

import argparse
from pathlib import Path

from odfviewer.cli.scene_flags import add_scene_flags, read_options
from odfviewer.io.qt_system import require_qt
from odfviewer.scene.saving.opening import is_volume
from odfviewer.scene.saving.options import window_description


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="A scene file, or up to four scans, ODF files or samples (sample:NAME); and any images, atlases, "
        "streamlines or peaks, which become layers. With none, a sample opens.",
    )
    add_scene_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    volume = arguments.inputs[0] if len(arguments.inputs) == 1 and is_volume(Path(arguments.inputs[0])) else None
    if volume:  # the window opens as with no input, under the dialog that makes ODFs of it
        arguments.inputs = []
    description, scene_path = window_description(read_options(arguments))
    require_qt(display=True)
    from odfviewer.ui.application import run_application

    return run_application(description, scene_path, volume, arguments.plugin_failures)
