"""Table 6.3 of Sun 2014: whether GA, GFA and PEAM class voxels rightly, and alike for AQBI and CSA."""

from __future__ import annotations

from typing import Any

import numpy as np

from odfviewer.measures.analysis.classes import otsu
from odfviewer.simulate.phantoms import thesis_phantom
from odfviewer.simulate.signals import simulate
from odfviewer.validation.report import ExperimentResult, ReportedValue, draw_pairs, select
from odfviewer.validation.voxels import METHODS, analyse, random_rotations, seeded

SNRS = (30, 20, 10)
# The thesis' six voxels, as complex or parallel. measure: (the sign that makes a crossing score high, AQBI, CSA)
PUBLISHED = {"ga": (-1, "CCCCPC", "CPPPPP"), "gfa": (-1, "CPPCPC", "CCPPCP"), "peam": (1, "CPPCCC", "CPPCCC")}
BY_EYE = "CPPCCC"

_METHODS = (METHODS["AQBI"], METHODS["CSA"].replace(lmax=4))


def _shares(aqbi: Any, csa: Any, truth: Any) -> dict[str, float]:
    pairs = {"AQBI right": (aqbi, truth), "CSA right": (csa, truth), "both alike": (aqbi, csa)}
    return {name: float(np.mean(np.array(list(one)) == np.array(list(other)))) for name, (one, other) in pairs.items()}


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    repeats, phantom = -(-trials // 10), thesis_phantom()
    fractions = np.tile(phantom.fractions[phantom.mask], (repeats, 1))
    is_crossing = np.count_nonzero(fractions, axis=1) > 1
    values = []
    for snr in SNRS:
        simulation = seeded(rng, b_value=5000, direction_count=95, scheme="electrostatic", snr=snr)
        fibres = np.vstack([phantom.directions[phantom.mask] @ turn for turn in random_rotations(repeats, rng)])
        signals = simulate(simulation, fibres, fractions)
        batches = [analyse(signals, simulation, method) for method in _METHODS]
        for measure, (sign, by_aqbi, by_csa) in PUBLISHED.items():
            aqbi, csa = (scores > otsu(scores) for scores in (sign * batch.values(measure) for batch in batches))
            published = _shares(by_aqbi, by_csa, BY_EYE)
            values += [
                ReportedValue({"SNR": snr, "measure": measure, "share": name}, share, round(published[name], 2))
                for name, share in _shares(aqbi, csa, is_crossing).items()
            ]

    def draw(figure: Any) -> None:
        figure.set_size_inches(9, 5.5)
        for snr, row in zip(SNRS, figure.subplots(len(SNRS), 3, sharex=True, sharey=True), strict=True):
            for name, axes in zip(published, row, strict=True):
                draw_pairs(axes, select(values, SNR=snr, share=name), "measure")
                axes.set_title(f"{name}, {snr} dB", fontsize="medium")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)

    return ExperimentResult(
        "Classes under AQBI and CSA (Sun 2014, Table 6.3)",
        "The thesis judges six voxels of a macaque scan by eye, and that scan is not public. This is its simulated "
        f"16 x 16 phantom in {repeats} random orientations, with the scan's 95 directions at b = 5000, SNR in dB. CSA "
        "has order 4. Each value is a share of the voxels, classed at Otsu's threshold.",
        values,
        ("share",),
        draw,
    )
