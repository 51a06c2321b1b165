"""`odfviewer [INPUT ...]`: open the window."""

from __future__ import annotations

import argparse
from pathlib import Path

from odfviewer.cli.scene_flags import add_scene_flags, read_description, sort_inputs
from odfviewer.cli.system import require_qt
from odfviewer.core.errors import InputError
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.saving.description import Description
from odfviewer.scene.saving.opening import is_volume


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="A scene file, or up to three scans, ODF files or samples (sample:NAME); and any images, atlases, "
        "streamlines or peaks, which become layers. With none, a sample opens.",
    )
    add_scene_flags(parser)


def window_description(arguments: argparse.Namespace) -> tuple[Description, str | None]:
    """The scene to open, and its file if it has one. What can be checked without reading the inputs is checked."""
    for name in arguments.inputs:
        if FieldSpec(name).is_file and not Path(name).exists():
            raise InputError(
                "There is no such file.", "Check its name, or see odfviewer --help for the commands.", name
            )
    description = read_description(arguments, found := sort_inputs(arguments))
    description.check_settings()
    return description, found.scene


def run(arguments: argparse.Namespace) -> int:
    volume = arguments.inputs[0] if len(arguments.inputs) == 1 and is_volume(Path(arguments.inputs[0])) else None
    if volume:  # the window opens as with no input, under the dialog that makes ODFs of it
        arguments.inputs = []
    description, scene_path = window_description(arguments)
    require_qt(display=True)
    from odfviewer.ui.application import run_application

    return run_application(description, scene_path, volume)
