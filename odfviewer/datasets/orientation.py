"""Ranking the ways to read a file's basis, frame, flip and axis order."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.field import VoxelReader
from odfviewer.core.gradients import GradientTable
from odfviewer.core.parallel import Progress, map_chunks, no_progress, part_of
from odfviewer.core.sh import SH_BASES, even_part, sh_matrix, to_mrtrix3
from odfviewer.core.space.frames import FLIPS, FRAMES, PERMUTATIONS, to_world
from odfviewer.core.sphere import icosphere
from odfviewer.datasets.dataset import Dataset
from odfviewer.io.files.quoting import mention_all
from odfviewer.io.gradients.finding import files_beside
from odfviewer.io.source import Source
from odfviewer.measures.lobes.bending import Bending
from odfviewer.measures.lobes.continuity import Continuity, Neighbourhoods, lopsidedness, sample_neighbourhoods

Changes = dict[str, Any]

_MOST_VOLUMES = 48
_HIGHEST_ORDER = 8
_SAME_READING = np.radians(1)
_FEWEST_PATCHES = 20
_LEAST_SCORE = 0.04
_CLEAR_GAIN = 0.2  # of the best score
_CLEAR_ERRORS = 3.5  # standard errors, from the scatter between patches
_NEAR_TIE = 0.05
_PURE_BEND = 0.8  # noise has a third
_IS_SIGNAL = (
    "The values are lowest along the fibres, like a diffusion signal (amp2sh's output, say), and are no ODFs. "
    "Open the DWI instead."
)


@dataclass(frozen=True, eq=False)
class Reading:
    label: str
    changes: Changes  # to InputSettings
    score: float
    is_current: bool


@dataclass(frozen=True, eq=False)
class OrientationReport:
    ranking: list[Reading]  # best first
    margin: float  # the best score's lead over the next, as a share of the best
    better: Reading | None  # the best reading, if it is clearly better than the current one
    summary: str
    is_judged: bool = True  # False if the image has too little structure to tell
    is_signal: bool = False  # True if no reading helps, since the image holds a diffusion signal and no ODFs


_reports: WeakKeyDictionary[Dataset, OrientationReport] = WeakKeyDictionary()


def check_orientation(dataset: Dataset, progress: Progress = no_progress) -> OrientationReport:
    """Score every reading on a bounded sample of voxels. A DWI is not reconstructed.

    The report is kept as long as the dataset is, so a second call costs nothing.
    """
    if dataset not in _reports:
        _reports[dataset] = _score_readings(dataset, progress)
    return _reports[dataset]


def _score_readings(dataset: Dataset, progress: Progress) -> OrientationReport:
    used, field, source = dataset.used, dataset.field, dataset.source
    frame = {"frame": used.frame or "world", "flip": used.flip, "permute": used.permute}
    has_basis = used.content == "sh" and isinstance(dataset.source, Source)
    current = {"basis": used.basis, **frame} if has_basis else frame
    sample = sample_neighbourhoods(field.mask)
    if not np.any(sample.neighbours >= 0):
        summary = "The orientation cannot be judged: the voxels have no neighbours."
        return OrientationReport([Reading(_label(current), current, 0.0, True)], 0.0, None, summary, is_judged=False)

    frames = _distinct_frames(source.to_world if isinstance(source, Source) else partial(to_world, field.affine), frame)
    read, basis = _stored_sh(dataset) if has_basis else _world_odfs(dataset)
    to_stored = np.eye(3) if has_basis else frames[0][1].T
    odfs = _gather(read, sample.voxels, part_of(progress, 0, 0.3))
    bases = sorted(SH_BASES, key=lambda name: name != used.basis) if has_basis else [""]

    def converted(name: str) -> np.ndarray:
        return odfs @ to_mrtrix3(basis.order, name).astype(np.float32) if name else odfs

    def score(chunk: slice) -> tuple[float, np.ndarray]:
        (name,) = bases[chunk]
        values = converted(name)
        continuity = Continuity(values, basis, sample, field.affine)
        # Tournier's two bases give nearly the same peaks, so the lobes' shape has a say too.
        roundness = (lopsidedness(values[sample.centres]) + 0.005) ** -0.4 if name else 1.0
        return roundness, np.array([continuity.evidence(turn @ to_stored) for _, turn in frames])

    scored = map_chunks(score, len(bases), 1, part_of(progress, 0.3, 1))
    weights = np.repeat([roundness for roundness, _ in scored], len(frames))[:, None]
    weights /= weights.max()
    evidence = weights * np.concatenate([parts for _, parts in scored])
    options = [{"basis": name, **option} if name else option for name in bases for option, _ in frames]
    options = [_preferred_table(dataset) | option for option in options]
    report = _report(options, evidence)
    if report.better is None:
        return report

    # Before any advice is given, the two kinds of field that mislead the score are ruled out.
    bending = [Bending(converted(name), sample, field.affine) for name in bases]
    bends = np.array([each.evidence(turn @ to_stored) for each in bending for _, turn in frames])
    is_simple = np.array([_turns(option) <= _turns(report.better.changes) for option in options])
    is_simple[0] = True
    if np.any(is_simple & (bends.sum(axis=1) > _PURE_BEND)):
        return _report(options, weights * bends)
    if dataset.scan is None:
        inverted = Continuity(-converted(bases[0])[:, :6], ShBasis(2), sample, field.affine)
        if inverted.evidence(frames[0][1] @ to_stored).sum() > report.better.score:
            return OrientationReport(report.ranking, report.margin, None, _IS_SIGNAL, is_signal=True)
    return report


def _turns(changes: Changes) -> int:
    return bool(changes["flip"]) + bool(changes["permute"])


def _preferred_table(dataset: Dataset) -> Changes:
    """The files of a table that was preferred to the usual one. A frame or a flip alone would apply to the usual."""
    used, asked = dataset.used, dataset.settings
    files = {name: path for name in ("bval", "bvec", "grad") if (path := getattr(used, name))}
    if not files or asked.bval or asked.bvec or asked.grad:
        return {}
    return {} if dataset.source.gradients is None and files == files_beside(Path(dataset.input)) else files


def table_evidence(source: Source, gradients: GradientTable, volumes: np.ndarray, sample: Neighbourhoods) -> np.ndarray:
    """Each patch's part (P,) of the score of a DWI whose `volumes` have the world-frame `gradients`."""
    wanted, fit = _quick_fit(gradients, volumes)
    odfs = _gather(lambda voxels: source.read(voxels, wanted) @ fit, sample.voxels, no_progress)
    return Continuity(odfs, ShBasis(2), sample, source.affine).evidence(np.eye(3))


def frame_evidence(read: VoxelReader, mask: np.ndarray, source: Source, frames: Sequence[str]) -> list[np.ndarray]:
    """Each patch's part (P,) of the score of each frame, for SH of order 2 that `read` gives as they are stored."""
    sample = sample_neighbourhoods(mask)
    if not np.any(sample.neighbours >= 0):
        return [np.zeros(1) for _ in frames]
    continuity = Continuity(_gather(read, sample.voxels, no_progress), ShBasis(2), sample, source.affine)
    return [continuity.evidence(source.to_world(frame)) for frame in frames]


def clearly_best(evidence: Sequence[np.ndarray]) -> int | None:
    """Which of some readings clearly beats all the others, from each patch's part (P,) of their scores."""
    best = int(np.argmax([parts.sum() for parts in evidence]))
    wins = all(_clearly_beats(evidence[best], parts) for row, parts in enumerate(evidence) if row != best)
    return best if wins and _is_telling(evidence[best]) else None


def flags_for(changes: Changes) -> str:
    """The settings that apply a reading, as a part of a message."""
    return mention_all({name: value for name, value in changes.items() if value})


def _label(changes: Changes) -> str:
    words = {"basis": "basis {}", "frame": "{} frame", "permute": "axes {}", "flip": "flip {}"}
    return ", ".join(pattern.format(changes[name]) for name, pattern in words.items() if changes.get(name))


def _distinct_frames(turn_of: Callable[..., np.ndarray], current: Changes) -> list[tuple[Changes, np.ndarray]]:
    """Each different way to take stored directions to the world, under its simplest name, the current one first."""
    options: list[Changes] = [
        {"frame": frame, "flip": flip, "permute": permute}
        for frame, flip, permute in itertools.product(FRAMES, (None, *FLIPS), (None, *PERMUTATIONS))
    ]
    options.sort(key=lambda row: (_turns(row), row["frame"] != current["frame"]))
    distinct: list[tuple[Changes, np.ndarray]] = []
    for option in [current, *options]:
        turn = turn_of(**option)
        # An ODF is the same along v and -v, so a matrix and its negative are one reading.
        if all(abs(np.vdot(turn, other)) < 1 + 2 * np.cos(_SAME_READING) for _, other in distinct):
            distinct.append((option, turn))
    return distinct


def _gather(read: VoxelReader, voxels: np.ndarray, progress: Progress) -> np.ndarray:
    def work(chunk: slice) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = read(voxels[chunk])
            return np.where(np.abs(values).max(axis=1, keepdims=True) < 1e30, values, np.float32(0))

    return np.concatenate(map_chunks(work, len(voxels), 2048, progress))


def _stored_sh(dataset: Dataset) -> tuple[VoxelReader, ShBasis]:
    """The file's own coefficients, in whatever basis and frame they are."""
    basis = ShBasis(min(dataset.used.lmax or _HIGHEST_ORDER, _HIGHEST_ORDER))
    count = dataset.source.volume_count
    volumes = None if basis.size == count else (even_part(count) or (0, np.arange(count)))[1][: basis.size]
    return lambda voxels: dataset.source.read(voxels, volumes), basis


def _world_odfs(dataset: Dataset) -> tuple[VoxelReader, ShBasis]:
    """ODFs as the current reading has them in the world, in few enough coefficients to be quick."""
    field = dataset.field
    if dataset.scan is not None:
        volumes, fit = _quick_fit(dataset.scan.gradients, dataset.scan.volumes)
        return lambda voxels: dataset.source.read(voxels, volumes) @ fit, ShBasis(2)
    directions = icosphere(162).half
    to_sh = (field.basis.matrix(directions) @ np.linalg.pinv(sh_matrix(4, directions)).T).astype(np.float32)
    return lambda voxels: field.coefficients(voxels) @ to_sh, ShBasis(4)


def _quick_fit(gradients: GradientTable, volumes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some volumes (V,) of a DWI, and the matrix (V, 6) from their signals to an ODF of order 2.

    The signal is lowest along a fibre, so that ODF is the negative of the signal's order-2 part. Each shell has its
    own mean, which makes the fit hold for any scheme.
    """
    shells = sorted(gradients.shells, key=lambda shell: abs(np.log(shell.b / 1500)))
    enough = np.searchsorted(np.cumsum([len(shell.volumes) for shell in shells]), _MOST_VOLUMES / 2) + 1
    rows = np.concatenate([shell.volumes for shell in shells[:enough]])
    rows = np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_VOLUMES])
    means = np.array([np.isin(rows, shell.volumes) for shell in shells[:enough]]).T
    if means.shape[1] > len(rows) - 5:  # every volume has its own b-value
        means = np.vander(gradients.bvals[rows] / gradients.bvals.max(), 3)
    inverse = np.linalg.pinv(np.column_stack([sh_matrix(2, gradients.directions[rows])[:, 1:], means]))
    return volumes[rows], np.column_stack([np.zeros(len(rows)), -inverse[:5].T]).astype(np.float32)


def _is_certain(gains: np.ndarray) -> bool:
    return bool(gains.sum() > _CLEAR_ERRORS * np.sqrt(len(gains)) * gains.std())


def _is_telling(parts: np.ndarray) -> bool:
    return bool(parts.sum() >= _LEAST_SCORE and np.count_nonzero(parts) >= _FEWEST_PATCHES and _is_certain(parts))


def _clearly_beats(parts: np.ndarray, other: np.ndarray) -> bool:
    return bool((parts - other).sum() > _CLEAR_GAIN * parts.sum() and _is_certain(parts - other))


def _report(options: list[Changes], evidence: np.ndarray) -> OrientationReport:
    """The report on the readings, the current one first, from each patch's score (readings, patches)."""
    scores = evidence.sum(axis=1)
    order = np.argsort(-scores.round(4), kind="stable")
    ranking = [Reading(_label(options[row]), options[row], float(scores[row]), bool(row == 0)) for row in order]
    best, parts = ranking[0], evidence[order[0]]
    margin = float(np.clip(1 - ranking[1].score / best.score, 0, 1)) if best.score > 0 else 0.0

    better = None
    comparison = f"{best.score:.2f} against {scores[0]:.2f}"
    if not _is_telling(parts):
        summary = "The orientation cannot be judged: too few fibres run from voxel to voxel."
        return OrientationReport(ranking, margin, None, summary, is_judged=False)
    if best.is_current:
        summary = f"The current reading ({best.label}) is the best."
    elif _clearly_beats(parts, evidence[0]):
        better = best
        summary = f"The glyphs may be wrong: {best.label} is clearly better than the current reading ({comparison})."
    else:
        summary = (
            f"No reading is clearly better than the current one ({_label(options[0])}); the best has {comparison}."
        )
    if better and margin < _NEAR_TIE:
        summary += f" It nearly ties with {ranking[1].label}."
    return OrientationReport(ranking, margin, better, summary)
