"""Running an evaluation: simulate each angle and SNR once, then reconstruct and score it by every method."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from odfviewer.core.errors import Cancelled, InputError
from odfviewer.core.field import OdfField
from odfviewer.core.messages import join_messages, phrase
from odfviewer.core.parallel import Progress, map_chunks, no_progress
from odfviewer.core.signal import Signal
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.table import measure_named, why_unavailable
from odfviewer.measures.lobes.scoring import SCORES, Score, score_peaks
from odfviewer.reconstruct.methods import Reconstruction, prepare
from odfviewer.reconstruct.table import METHODS
from odfviewer.reconstruct.tensor import determines_tensor, eigenvalue_fit
from odfviewer.simulate.phantoms import Phantom
from odfviewer.simulate.signals import true_responses
from odfviewer.workflows.evaluation.recipe import Recipe
from odfviewer.workflows.evaluation.result import Evaluation, Row

_Z = 1.959964  # of a 95% interval
_CHUNK = 1000  # trials at a time, which bounds the memory
Failures = dict[tuple[str, str], str]  # why, by method and measure; the measure is "" if the whole method failed


def evaluate(recipe: Recipe, progress: Progress = no_progress) -> Evaluation:
    """Score each method of the `recipe`. Those that deconvolve are given the simulated fibre's true response.

    A method or a measure that fails is left out, and `failures` says why. If no method is left, that is an error.
    """
    recipe.check()
    recipe = replace(
        recipe,
        methods=tuple(dict.fromkeys(recipe.methods)),
        angles=tuple(sorted(set(map(float, recipe.angles)))),
        snrs=tuple(sorted(set(map(float, recipe.snrs)))),
        measures=tuple(name for name in dict.fromkeys(recipe.measures) if name not in SCORES),
    )
    failures: Failures = {}
    prepared = _prepare(recipe, failures)
    points = list(itertools.product(recipe.angles, recipe.snrs))
    found: list[list[Row]] = [[] for _ in points]

    def work(chunk: slice) -> None:
        for number in range(len(points))[chunk]:
            scan = recipe.trials_at(*points[number])
            for method, reconstruction in prepared.items():
                if (method, "") not in failures:
                    with _noting(failures, method):
                        values = _measure(recipe, scan, method, reconstruction, failures)
                        found[number] += [
                            Row(method, *points[number], name, *_interval(name, each)) for name, each in values.items()
                        ]

    map_chunks(work, len(points), 1, progress)
    kept = {method: each for method, each in prepared.items() if (method, "") not in failures}
    reasons = tuple(dict.fromkeys(failures[key] for key in sorted(failures) if not key[1] or key[0] in kept))
    if not kept:
        raise InputError(join_messages(" ", reasons))
    rows = [
        row
        for method in kept
        for row in itertools.chain(*found)
        if row.method == method and (method, row.measure) not in failures
    ]
    labels = {method: METHODS[method].label for method in kept}
    return Evaluation(
        recipe,
        tuple(rows),
        labels,
        {name: _described(name) for name in dict.fromkeys(row.measure for row in rows)},
        {method: each.used for method, each in kept.items()},
        tuple(phrase("{}: {}", labels[method], note) for method, each in kept.items() for note in each.notes),
        tuple(dict.fromkeys(doubt for each in kept.values() for doubt in each.doubts)),
        reasons,
    )


def _prepare(recipe: Recipe, failures: Failures) -> dict[str, Reconstruction]:
    table, prepared = recipe.table, {}
    responses = true_responses(recipe.simulation, table)

    def single_fibers() -> np.ndarray:
        scan = replace(recipe, simulation=recipe.simulation.replace(fibers=1)).trials_at(0, recipe.snrs[-1])
        return scan.signals[scan.mask]

    for method in recipe.methods:
        with _noting(failures, method):
            prepared[method] = prepare(table, recipe.reconstruction.replace(method=method), single_fibers, responses)
    return prepared


@contextmanager
def _noting(failures: Failures, method: str, measure: str = "") -> Iterator[None]:
    """Note an error of the block in `failures`, and go on. Methods and measures may be anyone's code."""
    try:
        yield
    except Cancelled:
        raise
    except Exception as error:
        why = error.explanation if isinstance(error, InputError) else f"It raised {type(error).__name__}: {error}"
        what = f"measure {measure} of {method}" if measure else f"method {method}"
        failures.setdefault((method, measure), phrase("The {} is left out. {}", what, why))


def _measure(
    recipe: Recipe, scan: Phantom, method: str, reconstruction: Reconstruction, failures: Failures
) -> dict[str, np.ndarray]:
    """The scores and measures (M,) of the trials in `scan`."""
    field = _field(scan, reconstruction)
    voxels, parts = field.masked_voxels(), []
    for start in range(0, len(voxels), _CHUNK):
        some = voxels[start : start + _CHUNK]
        batch = Batch.of(field, some, recipe.analysis)
        parts.append(values := score_peaks(scan.directions[tuple(some.T)], batch.peaks()))
        for name in recipe.measures:
            with _noting(failures, method, name):
                if reason := why_unavailable(measure_named(name), field):
                    raise InputError(f"{reason}.")
                values[name] = batch.defined_values(name)
    names = [name for name in parts[0] if all(name in part for part in parts)]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _field(scan: Phantom, reconstruction: Reconstruction) -> OdfField:
    def signals(voxels: np.ndarray) -> np.ndarray:
        return scan.signals[tuple(voxels.T)]

    table, with_fractions, count = scan.gradients, reconstruction.fit_with_fractions, reconstruction.basis.size
    return OdfField(
        scan.affine,
        scan.mask,
        reconstruction.basis,
        lambda voxels: reconstruction.fit(signals(voxels)),
        (lambda voxels: eigenvalue_fit(table)(signals(voxels))) if determines_tensor(table) else None,
        signal=Signal(table, signals, reconstruction.fit),
        read_fractions=(lambda voxels: with_fractions(signals(voxels))[:, count:]) if with_fractions else None,
    )


def _described(name: str) -> Score:
    measure = SCORES.get(name) or measure_named(name)
    return Score(measure.label, measure.help, measure.unit)


def _interval(name: str, values: np.ndarray) -> tuple[float, float, float]:
    """The mean of the `values` (M,) that are numbers, and its 95% interval: Wilson's for a share, else Student's."""
    from scipy.special import stdtrit

    values = values[np.isfinite(values)].astype(np.float64)
    count, mean = len(values), float(values.mean()) if len(values) else math.nan
    if count < 2:
        return mean, math.nan, math.nan
    if name == "success" or (name not in SCORES and measure_named(name).is_flag):
        extra = _Z**2 / count
        half = _Z * math.sqrt((mean * (1 - mean) + extra / 4) / count)
        low, high = ((mean + extra / 2 + sign * half) / (1 + extra) for sign in (-1, 1))
        return mean, 0.0 if mean == 0 else low, 1.0 if mean == 1 else high
    half = float(stdtrit(count - 1, 0.975) * values.std(ddof=1)) / math.sqrt(count)
    return mean, max(mean - half, 0.0) if values.min() >= 0 else mean - half, mean + half
