"""Fewer directions, with and without signal recovery (Sun 2014, Figures 4.3 and 5.7)."""

from __future__ import annotations

import numpy as np

from odfviewer.measures.analysis.batch import Batch
from odfviewer.reconstruct.acquisition.recovery import compressed_sensing
from odfviewer.reconstruct.acquisition.schemes import even_subset, icosahedral
from odfviewer.reconstruct.qball import SMOOTHING
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.simulate.phantoms import thesis_phantom
from odfviewer.simulate.signals import simulate
from odfviewer.validation.report import ExperimentResult, ReportedValue, draw_curves, select
from odfviewer.validation.undersampling.earth_mover import earth_mover_error
from odfviewer.validation.voxels import METHODS, ONE_CELL, analyse, mean, random_rotations, seeded

SNRS = (30, 20, 10)
COUNTS = (16, 20, 25, 30, 40, 60, 81)
CONTROL = "AQBI, lower λ"
# The thesis has curves only. These are the points that its text gives, at 30 directions: (measure, SNR, method).
PUBLISHED = {
    ("detection_rate", 30, "AQBI"): 0.45,
    ("detection_rate", 30, "Delaunay"): 0.65,
    ("separability", 30, "AQBI"): 0.02,
    ("separability", 20, "AQBI"): 0.02,
    ("separability", 10, "AQBI"): 0.01,
    ("separability", 30, "Delaunay"): 0.04,
    ("separability", 20, "Delaunay"): 0.04,
    ("separability", 10, "Delaunay"): 0.025,
}


def scores(batch: Batch, truth: np.ndarray, fractions: np.ndarray) -> dict[str, float]:
    """Means over the voxels, whose fibres are `truth` (M, F, 3) with `fractions` (M, F).

    The angular error is each fibre's angle to its nearest peak. The earth mover's error also counts spurious peaks.
    """
    present = truth.any(axis=-1)
    peaks = batch.peak_directions()
    heights = batch.found_peaks().heights[:, : peaks.shape[1]]
    nearest = np.abs(truth @ peaks.transpose(0, 2, 1)).max(axis=-1)
    errors = (np.degrees(np.arccos(nearest.clip(max=1))) * present).sum(axis=1) / present.sum(axis=1)
    return {
        "detection_rate": float(np.mean(batch.values("peak_count") == present.sum(axis=1))),
        "angular_error": float(errors.mean()),
        "earth_mover_error": float(earth_mover_error(peaks, heights, truth, fractions).mean()),
        **{measure: mean(batch, measure) for measure in ONE_CELL},
    }


def _methods(count: int) -> dict[str, ReconstructionSettings]:
    """What is compared on a subset of `count` directions. More directions under one λ are smoothed less, so the
    control lowers λ by as much and recovers nothing."""
    plain = METHODS["AQBI"].replace(subset=count)
    full = icosahedral(COUNTS[-1])
    recovered = len(compressed_sensing(full[even_subset(full, count)]).directions)
    return {
        "AQBI": plain,
        "Delaunay": plain.replace(recovery="delaunay"),
        "CS": plain.replace(recovery="cs"),
        CONTROL: plain.replace(regularization=SMOOTHING * count / recovered),
    }


def run(trials: int, rng: np.random.Generator) -> ExperimentResult:
    repeats = -(-trials // 10)
    phantom = thesis_phantom()
    fractions = np.tile(phantom.fractions[phantom.mask], (repeats, 1))
    results = {}
    for snr in SNRS:
        simulation = seeded(rng, b_value=3000, snr=snr)
        # The thesis draws a new subset for each repeat. Turning the phantom under a fixed subset has the same effect.
        truth = np.vstack([phantom.directions[phantom.mask] @ turn for turn in random_rotations(repeats, rng)])
        signals = simulate(simulation, truth, fractions)
        for count in COUNTS:
            for method, settings in _methods(count).items():
                results[snr, method, count] = scores(analyse(signals, simulation, settings), truth, fractions)
    values = [
        ReportedValue(
            {"measure": measure, "SNR": snr, "method": method, "directions": count},
            result[measure],
            PUBLISHED.get((measure, snr, method)) if count == 30 else None,
        )
        for measure in next(iter(results.values()))
        for (snr, method, count), result in results.items()
    ]
    return ExperimentResult(
        "Fewer directions and signal recovery (Sun 2014, chapters 4 and 5)",
        f"The 16 x 16 phantom at b = 3000 in {repeats} random orientations, SNR in dB. All methods see the same "
        "subset of the 81 directions. The lower λ smooths as little as the usual one does after a recovery. "
        "Errors are in degrees. The thesis uses the earth mover's, and finds Delaunay's at least 2° below the others "
        "at 30 and 20 dB.",
        values,
        ("directions",),
        lambda figure: draw_curves(figure, values, "directions", ["measure"], "SNR"),
        [_verdict(values, method) for method in ("Delaunay", "CS", CONTROL)],
    )


def _verdict(values: list[ReportedValue], method: str) -> str:
    def gain(measure: str) -> np.ndarray:
        ours, plain = (
            [value.ours for value in select(values, measure=measure, method=name) if value.where["directions"] < 81]
            for name in (method, "AQBI")
        )
        return np.subtract(ours, plain)

    detection, error, moved = gain("detection_rate"), gain("angular_error"), gain("earth_mover_error")
    return (
        f"{method}, against plain AQBI over {len(error)} pairs of subset and SNR: the detection rate is higher in "
        f"{np.sum(detection > 0)} (mean change {detection.mean():+.3f}), and the angular error is lower in "
        f"{np.sum(error < 0)} (mean change {error.mean():+.2f}°). The earth mover's error is lower in "
        f"{np.sum(moved < 0)} (mean change {moved.mean():+.2f}°)."
    )
