"""`odfviewer [INPUT ...]`: open the window."""

from __future__ import annotations

import argparse
from pathlib import Path

from odfviewer.cli.scene_flags import add_scene_flags, read_description
from odfviewer.cli.system import require_qt
from odfviewer.core.errors import InputError
from odfviewer.scene.file import is_scene_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="A scene file, or up to three scans, ODF files or samples (sample:NAME). With none, the demo opens.",
    )
    add_scene_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    for name in arguments.inputs:
        if not name.startswith("sample:") and not Path(name).exists():
            raise InputError(
                "There is no such file.", "Check its name, or see odfviewer --help for the commands.", name
            )
    description = read_description(arguments)
    description.check_settings()
    require_qt(display=True)
    from odfviewer.ui.application import run_application

    return run_application(description, next(filter(is_scene_file, arguments.inputs), None))
