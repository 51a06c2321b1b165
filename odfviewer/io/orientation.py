"""Ranking the ways to read a file's basis, frame, flip and axis order."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from odfviewer.core.basis import Basis, ShBasis
from odfviewer.core.frames import FLIPS, FRAMES, PERMUTATIONS, to_world
from odfviewer.core.parallel import Progress, map_chunks, no_progress, part_of, single_threaded_blas
from odfviewer.core.sh import SH_BASES, sh_matrix, to_mrtrix3
from odfviewer.io.dataset import Dataset
from odfviewer.io.source import Source
from odfviewer.measures.continuity import Continuity, sample_neighbourhoods

_MOST_VOLUMES = 64
_SAME_READING = np.radians(1)
_FEWEST_PATCHES = 20
_LEAST_SCORE = 0.1  # below it no reading shows fibres
_CLEAR_GAIN = 0.2  # of the best score
_CLEAR_ERRORS = 4.0  # standard errors, from the patches' scatter


@dataclass(frozen=True, eq=False)
class Reading:
    label: str
    changes: dict[str, Any]  # to InputSettings
    score: float
    is_current: bool


@dataclass(frozen=True, eq=False)
class OrientationReport:
    ranking: list[Reading]  # best first
    margin: float  # the best score's lead over the next, as a share of the best
    better: Reading | None  # the best reading, if it is clearly better than the current one
    summary: str


def check_orientation(dataset: Dataset, progress: Progress = no_progress) -> OrientationReport:
    """Score every reading on a bounded sample of voxels. A DWI is not reconstructed."""
    used, field = dataset.used, dataset.field
    current = {"frame": used.frame or "world", "flip": used.flip, "permute": used.permute}
    if used.content == "sh":
        current = {"basis": used.basis or "mrtrix3", **current}
    sample = sample_neighbourhoods(field.mask)
    if not sample.on_grid.any():
        summary = "The orientation cannot be checked: the voxels have too few neighbours."
        return OrientationReport([Reading(_label(current), current, 0.0, True)], 0.0, None, summary)

    frames = _distinct_frames(field.affine, current)
    readings: list[Reading] = []
    evidence: list[np.ndarray] = []
    with single_threaded_blas():
        versions, to_stored = _stored_odfs(dataset, sample.voxels, current, part_of(progress, 0, 0.3))

        def score(chunk: slice) -> list[tuple[dict[str, Any], np.ndarray]]:
            ((named, coefficients, basis),) = versions[chunk]
            continuity = Continuity(coefficients, basis, sample, field.affine)
            weight = continuity.roundness**_ROUNDNESS_POWER if named else 1
            return [(named | frame, weight * continuity.evidence(turn @ to_stored)) for frame, turn in frames]

        for changes, parts in itertools.chain(*map_chunks(score, len(versions), 1, part_of(progress, 0.3, 1))):
            readings.append(Reading(_label(changes), changes, float(parts.sum()), changes == current))
            evidence.append(parts)
    return _report(readings, evidence)


_ROUNDNESS_POWER = 2


def _label(changes: dict[str, Any]) -> str:
    words = {"basis": "basis {}", "frame": "{} frame", "permute": "axes {}", "flip": "flip {}"}
    return ", ".join(pattern.format(changes[name]) for name, pattern in words.items() if changes.get(name))


def _distinct_frames(affine: np.ndarray, current: dict[str, Any]) -> list[tuple[dict[str, Any], np.ndarray]]:
    """Each different way to take stored directions to the world, under its simplest name, the current one first."""
    names = ("frame", "flip", "permute")
    options = [
        dict(zip(names, row, strict=True)) for row in itertools.product(FRAMES, (None, *FLIPS), (None, *PERMUTATIONS))
    ]
    options.sort(key=lambda row: (bool(row["flip"]) + bool(row["permute"]), row["frame"] != current["frame"]))
    distinct: list[tuple[dict[str, Any], np.ndarray]] = []
    for option in [{name: current[name] for name in names}, *options]:
        turn = to_world(affine, **option)
        # An ODF is the same along v and -v, so a matrix and its negative are one reading.
        if all(abs(np.vdot(turn, other)) < 1 + 2 * np.cos(_SAME_READING) for _, other in distinct):
            distinct.append((option, turn))
    return distinct


def _stored_odfs(
    dataset: Dataset, voxels: np.ndarray, current: dict[str, Any], progress: Progress
) -> tuple[list[tuple[dict[str, Any], np.ndarray, Basis]], np.ndarray]:
    """The ODFs at `voxels` in each basis that they might be in, and the matrix that takes them to the stored axes."""
    field = dataset.field
    to_stored = to_world(field.affine, current["frame"], current["flip"], current["permute"]).T

    def gather(read: Any) -> np.ndarray:
        values = np.concatenate(map_chunks(lambda chunk: read(voxels[chunk]), len(voxels), 4096, progress))
        values[~(np.abs(values).max(axis=1) < 1e30)] = 0
        return values

    if not isinstance(dataset.source, Source):
        return [({}, gather(field.coefficients), field.basis)], to_stored
    if dataset.scan is not None:
        volumes, fit = _quick_fit(dataset)
        return [
            ({}, gather(lambda some: np.nan_to_num(dataset.source.read(some, volumes)) @ fit), ShBasis(2))
        ], to_stored
    if "basis" in current and isinstance(field.basis, ShBasis):
        order = min(field.basis.order, 8)
        stored = gather(lambda some: dataset.source.read(some, np.arange(ShBasis(order).size)))
        return [
            ({"basis": name}, stored @ to_mrtrix3(order, name).astype(np.float32), ShBasis(order))
            for name in sorted(SH_BASES, key=lambda name: name != current["basis"])
        ], np.eye(3)
    return [({}, gather(field.coefficients), field.basis)], to_stored


def _quick_fit(dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Some volumes (V,) of a DWI, and the matrix (V, 6) from their signals to an ODF of order 2.

    The signal is lowest along a fibre, so that ODF is the negative of the signal's order-2 part. Each shell has its
    own mean, which makes the fit hold for any scheme.
    """
    assert dataset.scan is not None
    gradients = dataset.scan.gradients
    shells = sorted(gradients.shells, key=lambda shell: abs(np.log(shell.b / 1500)))
    enough = np.searchsorted(np.cumsum([len(shell.volumes) for shell in shells]), _MOST_VOLUMES / 2) + 1
    rows = np.concatenate([shell.volumes for shell in shells[:enough]])
    rows = np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_VOLUMES])
    means = np.array([np.isin(rows, shell.volumes) for shell in shells[:enough]]).T
    if means.shape[1] > len(rows) - 5:  # every volume has its own b-value
        means = np.vander(gradients.bvals[rows] / gradients.bvals.max(), 3)
    inverse = np.linalg.pinv(np.column_stack([sh_matrix(2, gradients.directions[rows])[:, 1:], means]))
    return dataset.scan.volumes[rows], np.column_stack([np.zeros(len(rows)), -inverse[:5].T]).astype(np.float32)


def _report(readings: list[Reading], evidence: list[np.ndarray]) -> OrientationReport:
    order = sorted(range(len(readings)), key=lambda index: -round(readings[index].score, 4))  # ties: current first
    ranking = [readings[index] for index in order]
    best, current = ranking[0], next(reading for reading in readings if reading.is_current)
    margin = min(1 - ranking[1].score / best.score, 1.0) if best.score > 0 else 0.0
    gains = evidence[order[0]] - evidence[readings.index(current)]
    error = np.sqrt(len(gains)) * gains.std()
    scores = f"{best.score:.2f} against {current.score:.2f}"
    better = None
    if best.score < _LEAST_SCORE or np.count_nonzero(evidence[order[0]]) < _FEWEST_PATCHES:
        summary = "The orientation cannot be judged: there are too few fibres that run from voxel to voxel."
    elif best is current:
        summary = f"The current reading ({current.label}) is the best, by a margin of {max(margin, 0):.0%}."
    elif gains.sum() > max(_CLEAR_GAIN * best.score, _CLEAR_ERRORS * error):
        better = best
        summary = f"The glyphs may be mirrored or turned: reading with {best.label} is clearly better ({scores})."
    else:
        summary = f"No reading is clearly better than the current one ({current.label}); the best scores {scores}."
    return OrientationReport(ranking, max(margin, 0.0), better, summary)
