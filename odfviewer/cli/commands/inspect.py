"""`odfviewer inspect`: the measures of one voxel, as text or JSON."""

from __future__ import annotations

import argparse
import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from odfviewer.cli.flags import add_place_flags, add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_remarks
from odfviewer.core.errors import InputError
from odfviewer.core.parallel import part_of
from odfviewer.core.space.frames import voxel_at
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import BOOTSTRAP, AnalysisSettings

if TYPE_CHECKING:
    from odfviewer.measures.analysis.table import Measure
    from odfviewer.measures.analysis.voxel import VoxelAnalysis

_ASCII = str.maketrans({"°": " deg", "²": "^2"})  # a redirected stdout may not be able to encode more


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="A DWI, a file of ODFs, or sample:NAME.")
    add_place_flags(parser)
    parser.add_argument("--bootstrap", type=int, metavar="N", help=BOOTSTRAP.help.replace("%", "%%"))
    parser.add_argument("--json", action="store_true", help="Print JSON in place of text.")
    add_settings(parser, InputSettings, "input")
    add_settings(parser, AnalysisSettings, "analysis")


def run(arguments: argparse.Namespace) -> None:
    from odfviewer.datasets.opening import open_dataset
    from odfviewer.io.files.errors import naming
    from odfviewer.measures.analysis.classes import class_notes
    from odfviewer.measures.analysis.table import available
    from odfviewer.workflows.inspection import inspect_voxel

    settings = read_settings(arguments, AnalysisSettings)
    samples = BOOTSTRAP.checked(arguments.bootstrap)
    with progress_bar("Inspecting") as progress:
        dataset = open_dataset(arguments.input, read_settings(arguments, InputSettings), part_of(progress, 0, 0.5))
        field, voxel = dataset.field, arguments.voxel or dataset.focus
        with naming(arguments.input):
            if arguments.position:
                voxel = voxel_at(arguments.position, field.shape, field.affine)
            if voxel is None:
                size = " x ".join(map(str, field.shape))
                raise InputError(
                    f"It has {size} voxels, and none was chosen.", "Give --voxel I J K or --position X Y Z."
                )
            report, analysis = inspect_voxel(dataset, voxel, settings, part_of(progress, 0.5, 1), samples)
    print_remarks(dataset, analysis=settings)
    if arguments.json:
        print(json.dumps(report, allow_nan=False))
    else:
        text = "\n".join(_lines(report, analysis, available(field), class_notes(field, settings)))
        print(text.translate(_ASCII).encode("ascii", "backslashreplace").decode())


def _lines(
    report: dict[str, Any], analysis: VoxelAnalysis | None, measures: list[Measure], remarks: list[str]
) -> Iterator[str]:
    place = ", ".join(f"{mm:z.2f}" for mm in report["world"])
    yield f"Voxel {' '.join(map(str, report['voxel']))} at ({place}) mm: {report['status']}"
    if analysis is None:
        yield "It is outside the mask, or its ODF is not finite or has no positive value."
        known = (measure for measure in measures if report[measure.name] is not None)
        yield from (f"{measure.label:<23}{_in_words(measure, report[measure.name])}" for measure in known)
        return
    yield f"\n{analysis.verdict.headline}."
    yield from analysis.verdict.reasons
    yield ""
    intervals, bootstrap = report.get("intervals") or {}, report.get("bootstrap")
    for measure in measures:
        line = f"{measure.label:<23}{_in_words(measure, analysis.values[measure.name])}"
        yield f"{line}  [{measure.range_text(*intervals[measure.name])}]" if measure.name in intervals else line
    yield from remarks
    if bootstrap:
        yield (
            f"\nBrackets and cones hold {bootstrap['level']:.0%} of {bootstrap['samples']} bootstrap samples, of which "
            f"{bootstrap['share_resolved']:.0%} are resolved.\nThey say how steady a value is, not whether it is real."
        )
        yield from filter(None, [bootstrap["remark"]])
    if len(analysis.peaks):
        yield f"\nPeaks (world x, y, z; relative height{'; cone; share of samples with the peak' if bootstrap else ''})"
    for number, (peak, height) in enumerate(zip(analysis.peaks, analysis.peak_heights, strict=True)):
        line = "".join(f"{component:z8.3f}" for component in peak) + f"{height:9.2f}"
        if bootstrap:
            line += f"{bootstrap['peak_cones'][number]:7.1f}°{bootstrap['peak_recurrences'][number]:7.0%}"
        yield line
    if report["lobes"]:
        yield "\nLobe  Direction (x, y, z)     Amplitude   Integral  Share  Dispersion"
    for number, lobe in enumerate(report["lobes"], 1):
        yield (
            f"{number:4}{''.join(f'{component:z8.3f}' for component in lobe['direction'])}{lobe['amplitude']:11.3g}"
            f"{lobe['integral']:11.3g}{lobe['share']:7.0%}{lobe['dispersion']:9.2f} sr"
        )

    admat = analysis.whole
    yield "\nADMAT (# filled; ~ filled, in a sector with no direction; outermost ring first; 0° to 90° across)"
    for row, cells in enumerate(admat.filled):
        marks = (
            "." if not full else "~" if empty else "#" for full, empty in zip(cells, admat.empty_columns, strict=True)
        )
        yield f"{row + 1:4}  {' '.join(marks)}{'  resolved' if len(admat.runs(row)) > 1 else ''}"
    used = (
        f"{name} {value:g}"
        if isinstance(value, float)
        else f"{name} from {value['source']}"
        if name == "noise_level"
        else f"{name} {' and '.join(value) if name == 'assumed' else value}"
        for name, value in report["settings"].items()
        if value not in (None, []) and name not in ("notes", "doubts")  # those go to stderr
    )
    yield "\nSettings: " + ", ".join(used)


def _in_words(measure: Measure, value: float) -> str:
    return measure.text(value) + (f" ({math.degrees(value):.1f}°)" if measure.unit == "rad" else "")
