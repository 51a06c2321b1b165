"""`odfviewer tune`: the coarsest Na and Nc whose binning error is below the noise."""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from odfviewer.cli.flags import add_set_flag, add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_remarks, print_sentences
from odfviewer.core.assignments import options_by_input
from odfviewer.core.parallel import part_of
from odfviewer.io.qt_system import require_qt
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings

if TYPE_CHECKING:
    import numpy as np

    from odfviewer.datasets.dataset import Dataset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", metavar="INPUT", nargs="+", help="A DWI or a file of ODFs. Several get one pair.")
    parser.add_argument("--region", metavar="FILE", help="A mask of the voxels to tune on. By default, the whole scan.")
    parser.add_argument("--json", action="store_true", help="Print the report as JSON.")
    parser.add_argument(
        "-o", "--output", metavar="DIR", help="A folder for tuning.csv, tuning.json and a figure of each input."
    )
    add_set_flag(parser, "an input option")
    add_settings(parser, InputSettings, "input")
    add_settings(parser, AnalysisSettings, "analysis")


def run(arguments: argparse.Namespace) -> None:
    from odfviewer.datasets.opening import open_dataset
    from odfviewer.io.files.atomic import check_outputs, make_folder, output_group, write_csv, write_json
    from odfviewer.io.files.errors import Doubt, naming
    from odfviewer.workflows.tuning import COLUMNS, checked_baseline, region_voxels, report_text, tuning_report

    settings, common = read_settings(arguments, AnalysisSettings), read_settings(arguments, InputSettings)
    count = len(arguments.inputs)
    options = options_by_input(arguments.set, count, InputSettings.table())
    if arguments.output:
        require_qt(display=False)
        folder = make_folder(arguments.output)
        figures = [folder / ("tuning.png" if count == 1 else f"tuning_{n + 1}.png") for n in range(count)]
        check_outputs(outputs := [*figures, folder / "tuning.csv", folder / "tuning.json"], _is_ours)
    scans, baselines = [], []
    notes: list[str] = []
    with progress_bar("Tuning") as progress:
        for number, (path, own) in enumerate(zip(arguments.inputs, options, strict=True)):
            part = part_of(progress, 0.9 * number / count, 0.9 * (number + 1) / count)
            dataset = open_dataset(path, common.replace(**own), part_of(part, 0, 0.4))
            voxels = None
            if arguments.region:
                with naming(arguments.region):
                    voxels = region_voxels(arguments.region, dataset.field, notes)
            with naming(path):
                baselines.append(checked_baseline(dataset.field, voxels, settings, part_of(part, 0.4, 1)))
            scans.append((dataset, voxels))
        names = [f"{n}: {path}" if count > 1 else path for n, path in enumerate(arguments.inputs, 1)]
        report = tuning_report(names, baselines, part_of(progress, 0.9, 1))
    for name, (dataset, _) in zip(names, scans, strict=True):
        print_remarks(dataset, name if count > 1 else "")
    doubts = [note for note in dict.fromkeys(notes) if isinstance(note, Doubt)]
    print_sentences([note for note in dict.fromkeys(notes) if note not in doubts], doubts, "")
    print(json.dumps(report, indent=2) if arguments.json else report_text(report, settings))
    if arguments.output:
        with output_group(outputs):
            for figure, (dataset, voxels) in zip(figures, scans, strict=True):
                _write_figure(dataset, voxels, _with_pair(settings, report), figure)
            write_csv(folder / "tuning.csv", COLUMNS, [list(row.values()) for row in report["table"]])
            write_json(folder / "tuning.json", {key: value for key, value in report.items() if key != "table"})


def _is_ours(path: Path) -> bool:
    """Whether the tuning.json beside `path` is a report of ours."""
    try:
        return {"version", "na", "nc", "reason"} <= set(json.loads(path.with_name("tuning.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return False


def _with_pair(settings: AnalysisSettings, report: dict[str, Any]) -> AnalysisSettings:
    """`settings` with the suggested pair, if there is one, on the sphere that it needs."""
    from odfviewer.measures.grid import sphere_size

    if report["na"] is None:
        return settings
    settings = settings.replace(na=report["na"], nc=report["nc"], sphere="auto")
    return settings if report["sphere"] in (None, sphere_size(settings)) else settings.replace(sphere=report["sphere"])


def _write_figure(dataset: Dataset, voxels: np.ndarray | None, settings: AnalysisSettings, path: Path) -> None:
    import numpy as np

    from odfviewer.cli.commands.render import offscreen_application
    from odfviewer.render.figure.export import export_figure
    from odfviewer.scene.edits.document_edits import add_regions, set_display, set_figure, start
    from odfviewer.scene.model.fields import FieldSpec, OpenField
    from odfviewer.scene.model.regions import Region
    from odfviewer.scene.model.state import State

    offscreen_application()
    opened = OpenField(FieldSpec(dataset.input, dataset.settings), dataset, dataset.field, np.eye(4))
    region = Region.of("the scan", dataset.field.masked_voxels()) if voxels is None else Region.of("the region", voxels)
    state = add_regions(start(State(), [opened]).replace(analysis=settings), [region])
    export_figure(set_figure(set_display(state, tuning_scope="region"), layout="tuning"), path)
