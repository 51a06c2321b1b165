"""`odfviewer quality`: a scan's shells, noise and bad volumes."""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from odfviewer.cli.flags import add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_remarks
from odfviewer.core.parallel import part_of
from odfviewer.io.qt_system import require_qt
from odfviewer.io.settings import InputSettings

if TYPE_CHECKING:
    from odfviewer.datasets.dataset import Dataset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="A DWI.")
    parser.add_argument("--json", action="store_true", help="Print the report as JSON.")
    parser.add_argument("-o", "--output", metavar="DIR", help="A folder for quality.json and quality.png.")
    add_settings(parser, InputSettings, "input")


def run(arguments: argparse.Namespace) -> None:
    from odfviewer.datasets.opening import open_dataset
    from odfviewer.io.files.atomic import check_outputs, make_folder, output_group, write_json
    from odfviewer.workflows.quality import quality_report, report_text

    with progress_bar("Checking") as progress:
        dataset = open_dataset(arguments.input, read_settings(arguments, InputSettings), part_of(progress, 0, 0.4))
        if arguments.output:
            folder = make_folder(arguments.output)
            check_outputs(outputs := [folder / "quality.png", folder / "quality.json"], _is_ours)
        report = quality_report(dataset, part_of(progress, 0.4, 1))
    print_remarks(dataset)
    print(json.dumps(report, indent=2) if arguments.json else report_text(report))
    if arguments.output:
        with output_group(outputs):
            _write_figure(dataset, folder / "quality.png")
            write_json(folder / "quality.json", report)


def _is_ours(path: Path) -> bool:
    """Whether the quality.json beside `path` is a report of ours, which names no format."""
    try:
        return "bad_volumes" in json.loads(path.with_name("quality.json").read_bytes())
    except (OSError, ValueError, TypeError):
        return False


def _write_figure(dataset: Dataset, path: Path) -> None:
    require_qt(display=False)
    import numpy as np

    from odfviewer.cli.commands.render import offscreen_application
    from odfviewer.render.figure.export import export_figure
    from odfviewer.scene.edits.document_edits import set_figure, start
    from odfviewer.scene.model.fields import FieldSpec, OpenField
    from odfviewer.scene.model.state import State

    offscreen_application()
    opened = OpenField(FieldSpec(dataset.input, dataset.settings), dataset, dataset.field, np.eye(4))
    export_figure(set_figure(start(State(), [opened]), layout="quality"), path)
