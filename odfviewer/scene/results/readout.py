"""The selected voxel's numbers, in words. The metrics panel, the clipboard and the CSV exports all read from here."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from odfviewer.io.files.cells import tsv_line
from odfviewer.measures.admat.envelope import METRICS
from odfviewer.measures.admat.matrix import as_decimal
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.bootstrap import LEVEL
from odfviewer.measures.analysis.similarity import SIMILARITIES
from odfviewer.measures.analysis.table import MEASURES, Measure, available
from odfviewer.measures.analysis.voxel import VoxelAnalysis
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.positions import position_numbers, position_unit
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet
from odfviewer.scene.results.intervals import has_intervals, intervals_of
from odfviewer.scene.results.maps import measure_values, why_missing

Table = tuple[Sequence[str], Iterable[Sequence[Any]]]
LOBE_HEADINGS = ("Direction (R, A, S)", "Amplitude", "Integral", "Share", "Dispersion (sr)")


def place_text(state: State, voxel: Voxel) -> str:
    """A voxel's position in RAS+ with its unit, as in "(4.0, −12.0, 30.0) mm"."""
    return f"({position_numbers(state.grid.affine, voxel)}) {position_unit(state.grid.affine)}"


def voxel_text(voxel: Voxel) -> str:
    """A voxel's indices, as in "14, 31, 25"."""
    return ", ".join(map(str, voxel))


def verdict(analysis: VoxelAnalysis | None) -> str:
    """The analysis's finding in a few words, or "no data"."""
    return "no data" if analysis is None else analysis.status


def value_text(measure: Measure, value: float) -> str:
    """A value with its unit. A 0 that stands for "not resolved" or for a missing value is given in words."""
    if not math.isfinite(value):
        return "–"
    degrees = f" ({math.degrees(value):.0f}°)" if measure.unit == "rad" else ""
    return measure.text(value).replace("-", "−") + degrees


def span_text(name: str, low: float, high: float) -> str:
    """A range of one of the three metrics, short enough for a column. "none" stands for not resolved."""
    limits = ("none" if limit == 0 and MEASURES[name].needs_resolved else f"{limit:.2f}" for limit in (low, high))
    return "–".join(dict.fromkeys(limits))


def interval_text(state: State, index: int, name: str, voxel: Voxel | None = None) -> str:
    """A metric's bootstrap interval at a voxel of field `index`, by default the selected one; "…" until it is known."""
    if not has_intervals(state, index) or state.analysis_of(index, voxel) is None:
        return "–"
    found = intervals_of(state, index, voxel)
    return span_text(name, *found.intervals[name]) if found else "…"


def voxel_values(state: State) -> dict[str, list[float]]:
    """Each measure that some field has, with its value in every field at the selected voxel; NaN for none."""
    indices = range(len(state.fields))
    analyses = [state.analysis_of(index) for index in indices]
    known = [
        analysis.values if analysis else _without_odf(state.fields[index], state.selection, state.settings_of(index))
        for index, analysis in enumerate(analyses)
    ]
    values = {
        name: [own.get(name, math.nan) for own in known]
        for name in MEASURES
        if not all(why_missing(state, name, index) for index in indices)
    }
    if len(state.fields) > 1:
        reference = state.fields[state.reference]
        columns = [
            {} if index == state.reference else _similarities(opened, reference, state.selection, state.analysis)
            for index, opened in enumerate(state.fields)
        ]
        values |= {name: [column.get(name, math.nan) for column in columns] for name in SIMILARITIES}
    return values


@derived(1)
def _without_odf(opened: OpenField, voxel: Voxel | None, analysis: AnalysisSettings) -> dict[str, float]:
    """The measures that come from the signal, which a voxel with an empty FOD has too."""
    if voxel is None:
        return {}
    batch = Batch.of(opened.field, [voxel], analysis)
    return {one.name: as_decimal(batch.values(one.name)[0]) for one in available(opened.field) if not one.needs_odf}


def lobe_rows(analysis: VoxelAnalysis) -> list[list[str]]:
    """Each lobe's cells under `LOBE_HEADINGS`, the strongest first."""
    numbers = (analysis.lobe_measures[name] for name in ("amplitude", "integral", "share", "dispersion"))
    return [
        [", ".join(f"{part:z.3f}" for part in peak), f"{amplitude:.3g}", f"{integral:.3g}", f"{share:.0%}", f"{sr:.2f}"]
        for peak, amplitude, integral, share, sr in zip(analysis.peaks, *numbers, strict=True)
    ]


@derived(1)
def _similarities(
    opened: OpenField, reference: OpenField, voxel: Voxel | None, analysis: AnalysisSettings
) -> dict[str, float]:
    pair, voxels = (
        State(fields=(opened, reference), reference=1, analysis=analysis),
        VoxelSet(opened.field, np.array([voxel])),
    )
    return {name: float(measure_values(pair, name, 0, voxels)[0]) for name in SIMILARITIES}


def metrics_table(state: State) -> Table:
    analyses = [state.analysis_of(index) for index in range(len(state.fields))]
    rows: list[Sequence[Any]] = [["status", "", *map(verdict, analyses)]]
    rows += [[name, ALL_MEASURES[name].unit, *values] for name, values in voxel_values(state).items()]
    return ["measure", "unit", *state.labels], rows


def metrics_text(state: State) -> str:
    """The metrics as tab-separated text, which pastes into a spreadsheet or a note."""
    assert state.selection is not None
    analysis, voxel = state.analysis, state.selection
    analyses = [state.analysis_of(index) for index in range(len(state.fields))]
    lines = [
        f"Voxel {voxel_text(voxel)}\t{place_text(state, voxel)}\tNa {analysis.na}, Nc {analysis.nc}",
        tsv_line(["Field", *state.labels]),
        "\t".join(["Crossing", *map(verdict, analyses)]),
        "\t".join(["Verdict", *(found.verdict.headline if found else "–" for found in analyses)]),
    ]
    for name, values in voxel_values(state).items():
        measure = ALL_MEASURES[name]
        lines.append("\t".join([measure.label, *(value_text(measure, value) for value in values)]))
        if name in METRICS and any(has_intervals(state, index) for index in range(len(values))):
            spans = (interval_text(state, index, name) for index in range(len(values)))
            lines.append("\t".join([f"{measure.label}, {LEVEL:.0%} interval", *spans]))
    if pair := state.shown_pair:
        for name in METRICS:
            label = f"{MEASURES[name].label} of lobes {pair[0][0] + 1} and {pair[0][1] + 1}"
            lines.append(label + "\t" * (state.active + 1) + value_text(MEASURES[name], getattr(pair[1], name)))
    for label, found in zip(state.labels, analyses, strict=True):
        if found and len(found.peaks):
            lines.append(tsv_line(["Lobes" + f" of {label}" * (len(analyses) > 1), *LOBE_HEADINGS]))
            lines += ["\t".join([f"Lobe {number}", *cells]) for number, cells in enumerate(lobe_rows(found), 1)]
    return "\n".join(lines) + "\n"


def admat_table(state: State) -> Table:
    admat = state.admat
    assert admat is not None
    nc, na = admat.counts.shape
    header = "row", "column", "distance_from", "distance_to", "angle_from_deg", "angle_to_deg"
    rows = (
        (i + 1, j + 1, 1 - (i + 1) / nc, 1 - i / nc, 90 * j / na, 90 * (j + 1) / na)
        + (admat.counts[i, j], admat.weighted[i, j], admat.filled[i, j], admat.empty_columns[j])
        for i in range(nc)
        for j in range(na)
    )
    return (*header, "count", "weighted", "filled", "empty_sector"), rows


def points_table(state: State) -> Table:
    voxel, admat = state.analyse_selection(), state.admat
    assert voxel is not None and admat is not None
    columns = {
        **dict(zip("xyz", voxel.directions[admat.points].T, strict=True)),
        "amplitude": voxel.amplitudes[admat.points],
        "distance": admat.radii,
        "angle_deg": np.degrees(admat.angles),
        "row": admat.rows + 1,
        "column": admat.columns + 1,
        "lobe": voxel.lobes[admat.points] + 1,
    }
    return list(columns), zip(*columns.values(), strict=True)
