"""Figures 4 and 6 of Trinkle et al. 2018: structure-tensor ODFs of cylinder phantoms against σD and σN."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.parallel import map_chunks
from odfviewer.core.sh import MAX_ORDER
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.similarity import compare, matched_angles
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.reconstruct.structure.tensor import Scales, block_odfs, directions
from odfviewer.simulate.cylinders import AFFINE, USUAL_RADIUS, Cylinders, crossing_cylinders, parallel_cylinders
from odfviewer.validation.complexity.classification import roc
from odfviewer.validation.report import ExperimentResult, ReportedValue, levels, select

ANGLES = range(25, 86, 10)
RADII = (4.8, 9.6, 14.4, 19.2)
BEST = 7.5  # µm, the middle of the report's best σD (7 to 8) and σN (6 to 9)
PEAK_TOLERANCE = 5  # degrees
FULL_GRID_TRIALS = 1000

_GLANCE_TRIALS = 20
_FA_STEPS = 4096
# Bright is good, but for the count of peaks.
_COLORMAPS = {"ACC": "viridis", "JSD": "viridis_r", "peaks": "Blues", "peak error": "viridis_r", "AUC": "viridis"}


_latest: dict[tuple[int, str], list[ReportedValue]] = {}


def sweep(trials: int, rng: np.random.Generator) -> list[ReportedValue]:
    """Every score of every phantom at every pair of σ. The latest is kept, since two experiments read it."""
    key = trials, repr(rng.bit_generator.state)
    if key not in _latest:
        _latest.clear()
        _latest[key] = _sweep(trials, rng)
    return _latest[key]


def _sweep(trials: int, rng: np.random.Generator) -> list[ReportedValue]:
    angles, radii, sigmas = _sizes(trials)
    values = []
    for name, phantom in _phantoms(angles, radii, rng):
        scores = map_chunks(lambda which, of=phantom: score(of, *sigmas[which.start]), len(sigmas), 1)  # type: ignore[misc]
        for (sigma_d, sigma_n), measures in zip(sigmas, scores, strict=True):
            for measure, ours in measures.items():
                published = len(phantom.directions) if measure == "peaks" and sigma_d == sigma_n == BEST else None
                where = {"phantom": name, "sigma_d": sigma_d, "sigma_n": sigma_n, "measure": measure}
                values.append(ReportedValue(where, ours, published))
    return values


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    values = sweep(trials, rng)
    return ExperimentResult(
        "Structure-tensor ODFs against σD and σN (Trinkle et al. 2018, Figures 4 and 6)",
        "Cylinders with Poisson noise in 125³ voxels of 1.2 µm, as one block with no FA threshold; σ in µm, errors in "
        f"degrees. AUC is that of FA as a test for lying in a fibre. --trials {FULL_GRID_TRIALS} runs the report's "
        "399 pairs of σ.",
        values,
        ("measure",),
        lambda figure: _draw(figure, values),
        [_finding(values)],
    )


def score(phantom: Cylinders, sigma_d: float, sigma_n: float) -> dict[str, float]:
    """How the phantom's one ODF, and its FA, compare with the truth."""
    planes, shape = list(directions(phantom.values, Scales(AFFINE, sigma_d, sigma_n))), phantom.values.shape
    odf = block_odfs(planes, shape, shape, MAX_ORDER)[0]
    settings = AnalysisSettings(sphere="10242")
    ours, truth = (Batch(sh.reshape(1, -1), ShBasis(MAX_ORDER), settings) for sh in (odf, phantom.true_odf))
    # Every other voxel along each axis is plenty for a curve, since neighbours share their FA.
    fa = np.array([plane[3, ::2, ::2] for plane in planes[::2]])
    false, true = roc(np.rint(_FA_STEPS * fa).ravel(), phantom.labels.T[::2, ::2, ::2].ravel() > 0)
    return {
        "ACC": float(compare("acc", ours, truth)[0]),
        "JSD": float(compare("jsd", ours, truth)[0]),
        "peaks": float(ours.values("peak_count")[0]),
        "peak error": float(matched_angles(ours.peak_directions(), phantom.directions[None])[0]),
        "AUC": float(np.trapezoid(true, false)),
    }


def _sizes(trials: int) -> tuple[Sequence[float], Sequence[float], list[tuple[float, float]]]:
    """The angles, the radii and the pairs of σ that so many trials afford."""
    if trials < _GLANCE_TRIALS:
        return (45,), (USUAL_RADIUS,), [(2.0, BEST), (BEST, BEST)]
    if trials < FULL_GRID_TRIALS:
        return ANGLES, RADII, list(itertools.product((1.0, 4.0, BEST, 10.0), (2.0, 4.5, BEST, 12.0)))
    return ANGLES, RADII, [(d / 2, n / 2) for d in range(2, 21) for n in range(4, 25)]


def _phantoms(
    angles: Sequence[float], radii: Sequence[float], rng: np.random.Generator
) -> Iterator[tuple[str, Cylinders]]:
    for angle in angles:
        yield f"{angle}°", crossing_cylinders(angle, USUAL_RADIUS, rng)
    for radius in radii:
        yield f"r = {radius} µm", parallel_cylinders(radius, rng)


def _finding(values: Sequence[ReportedValue]) -> str:
    best = select(values, sigma_d=BEST, sigma_n=BEST)
    pairs = list(zip(select(best, measure="peaks"), select(best, measure="peak error"), strict=True))
    missed = [n.where["phantom"] for n, error in pairs if n.ours != n.published or not error.ours <= PEAK_TOLERANCE]
    return (
        f"At σD = σN = {BEST} µm, {len(pairs) - len(missed)} of {len(pairs)} phantoms have the true number of peaks "
        f"within the report's {PEAK_TOLERANCE}°; the largest error is {max(error.ours for _, error in pairs):.1f}°."
    ) + (f" Missed: {', '.join(missed)}." if missed else "")


def _draw(figure: Any, values: Sequence[ReportedValue]) -> None:
    from matplotlib import colormaps

    phantoms, across, up = ([level for (level,) in levels(values, name)] for name in ("phantom", "sigma_d", "sigma_n"))
    figure.set_size_inches(10, 1.8 + 1.15 * len(phantoms))
    grid = figure.subplots(len(phantoms), len(_COLORMAPS), sharex=True, sharey=True, squeeze=False)
    tables = {
        measure: np.reshape([value.ours for value in select(values, measure=measure)], (-1, len(across), len(up)))
        for measure in _COLORMAPS
    }
    true_counts = [value.published for value in values if value.published is not None]
    wrong = tables["peaks"] != np.reshape(true_counts, (-1, 1, 1))
    for column, (measure, table) in zip(grid.T, tables.items(), strict=True):
        shown = table if measure in ("peaks", "AUC") else np.where(wrong, np.nan, table)
        known = shown[np.isfinite(shown)] if np.isfinite(shown).any() else table
        colors = colormaps[_COLORMAPS[measure]].with_extremes(bad="#b0b0b0")
        for axes, cells in zip(column, shown, strict=True):
            image = axes.imshow(cells.T, colors, vmin=known.min(), vmax=known.max(), origin="lower", aspect="auto")
            axes.plot(across.index(BEST), up.index(BEST), "+", color="#d55e00")
        bar = figure.colorbar(
            image, ax=column[0], location="top", label=measure + " (°)" * (measure == "peak error"), aspect=12
        )
        if measure == "peaks":
            bar.set_ticks(np.unique(table))
        column[-1].set_xlabel("σD (µm)")
    for name, axes in zip(phantoms, grid[:, 0], strict=True):
        axes.set_ylabel(f"{name}\nσN (µm)")
    for axis, sigmas in ((grid[0, 0].xaxis, across), (grid[0, 0].yaxis, up)):
        places = range(0, len(sigmas), 1 + len(sigmas) // 6)
        axis.set_ticks(places, [f"{sigmas[place]:g}" for place in places])
    figure.supxlabel("Grey: the wrong number of peaks. +: the report's best σ.", fontsize="medium")
