"""Figures 5 and 7 of Trinkle et al. 2018: the pair of σD and σN that is best for each measure and phantom."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from odfviewer.validation.report import ExperimentResult, ReportedValue, levels, select
from odfviewer.validation.structure_sweep import BEST, FULL_GRID_TRIALS, sweep

# measure: (the sign that makes the best score the highest, its marker)
MEASURES = {"ACC": (1, "o"), "JSD": (-1, "s"), "peak error": (-1, "^"), "AUC": (1, "D")}
PUBLISHED_CORRELATION = 0.77

_SCALES = {"σD": "sigma_d", "σN": "sigma_n"}


def _is_crossing(phantom: str) -> bool:
    return phantom.endswith("°")


def _published(phantom: str, measure: str) -> tuple[float | None, float | None]:
    """The middles of the ranges in the report's text."""
    if measure == "AUC":
        return 1.5, 3.5
    return (BEST, BEST) if measure in ("ACC", "JSD") and _is_crossing(phantom) else (None, None)


def best_pairs(scores: Sequence[ReportedValue]) -> list[ReportedValue]:
    """The best σD and σN among a sweep's pairs that give the true number of peaks. Of equals, the first is taken."""
    values = []
    for (phantom,) in levels(scores, "phantom"):
        counts = select(scores, phantom=phantom, measure="peaks")
        true_count = next(count.published for count in counts if count.published is not None)
        for measure, (sign, _) in MEASURES.items():
            pairs = zip(select(scores, phantom=phantom, measure=measure), counts, strict=True)
            if allowed := [score for score, count in pairs if count.ours == true_count]:
                best = allowed[int(np.argmax([sign * score.ours for score in allowed]))]
                values += [
                    ReportedValue({"phantom": phantom, "measure": measure, "scale": scale}, best.where[key], published)
                    for (scale, key), published in zip(_SCALES.items(), _published(phantom, measure), strict=True)
                ]
    return values


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    scores = sweep(trials, rng)
    values = best_pairs(scores)
    return ExperimentResult(
        "The best σD and σN (Trinkle et al. 2018, Figures 5 and 7)",
        f"The best of the structure sweep's {len(levels(scores, *_SCALES.values()))} pairs, in µm, leaving out "
        f"those with the wrong number of peaks; --trials {FULL_GRID_TRIALS} runs the report's 399. Published are the "
        "middles of its ranges: σD 7 to 8 and σN 6 to 9 for ACC and JSD, and 1 to 2 and 3 to 4 for AUC.",
        values,
        ("measure", "scale"),
        lambda figure: _draw(figure, values),
        _correlation(values),
    )


def _correlation(values: Sequence[ReportedValue]) -> list[str]:
    crossing = [value for value in values if _is_crossing(value.where["phantom"])]
    across, up = ([value.ours for value in select(crossing, scale=scale)] for scale in _SCALES)
    if len(set(across)) < 2 or len(set(up)) < 2:
        return []
    r = np.corrcoef(across, up)[0, 1]
    return [f"Over the crossings, the best σD and σN correlate with r = {r:.2f} ({PUBLISHED_CORRELATION})."]


def _draw(figure: Any, values: Sequence[ReportedValue]) -> None:
    from matplotlib import colormaps

    figure.set_size_inches(11, 4.8)
    for crossing, axes in zip((True, False), figure.subplots(1, 2, sharex=True, sharey=True), strict=True):
        phantoms = [name for (name,) in levels(values, "phantom") if _is_crossing(name) == crossing]
        for place, phantom in enumerate(phantoms):
            color = colormaps["viridis"](place / len(phantoms))
            axes.plot([], [], color=color, label=phantom)
            for measure, (_, marker) in MEASURES.items():
                if pair := [value.ours for value in select(values, phantom=phantom, measure=measure)]:
                    # Many phantoms share a pair, so each has a size of its own.
                    axes.plot(*pair, marker, color=color, mfc="none", ms=6 + 3 * place)
        for measure, (_, marker) in MEASURES.items():
            axes.plot([], [], marker, color="black", mfc="none", label=measure)
        axes.fill_between((1, 2), 3, 4, color="0.88", label="published")
        if crossing:
            axes.fill_between((7, 8), 6, 9, color="0.88")
        axes.set(xlabel="σD (µm)", ylabel="σN (µm)", xlim=(0, 11), ylim=(1, 13))
        axes.set_title("Crossing fibres" if crossing else "Parallel fibres", fontsize="medium")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
