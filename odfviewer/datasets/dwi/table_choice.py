"""Choosing among the gradient tables of one scan, and among the frames that a table may be in."""

from __future__ import annotations

import dataclasses
import itertools
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import SHELL_GAP, GradientTable
from odfviewer.core.messages import join_messages, mention, phrase
from odfviewer.core.space.frames import FLIPS, PERMUTATIONS, voxel_axes
from odfviewer.datasets.dwi.b_values import DecidedTable, WholeTable, decide_table, log_levels
from odfviewer.datasets.orientation import clearly_best, flags_for, table_evidence
from odfviewer.datasets.probe import tissue_voxels
from odfviewer.datasets.request import Request
from odfviewer.io.files.bids import description_of, entity
from odfviewer.io.files.errors import Doubt, naming
from odfviewer.io.files.text import read_text
from odfviewer.io.gradients.finding import Files, find_gradients, other_tables
from odfviewer.io.gradients.tables import has_b_first
from odfviewer.io.source import StoredGradients
from odfviewer.measures.lobes.continuity import sample_neighbourhoods
from odfviewer.reconstruct.masking import automatic_mask

_SAME_DIRECTION = 5.0  # degrees; correcting for motion turns a table by less
_SAME_B = 0.1


@dataclass(frozen=True, eq=False)
class Candidate:
    """One gradient table, read in one frame."""

    stored: StoredGradients
    files: Files  # none for the image's own
    decided: DecidedTable
    frame: str
    turns: dict[str, str] = dataclasses.field(default_factory=dict)  # the settings flip and permute

    @property
    def name(self) -> str:
        file = self.files.get("grad") or self.files.get("bvec")
        return Path(file).name if file else "the one given" if self.stored.replaces else "the image's own"


def choose_table(request: Request) -> tuple[GradientTable, np.ndarray, WholeTable]:
    """The scan's gradients in the world, the volumes that they describe, and the table before any were left out.

    `request` records what was decided.
    """
    settings = request.settings
    first = _candidate(request, *find_gradients(request.path, request.source, settings))
    others = []
    for stored, files in other_tables(request.path, request.source, first.files):
        with suppress(InputError):
            others.append(_candidate(request, stored, files))
    is_steered = bool(request.stated_setting("frame") or settings.flip or settings.permute)
    is_given = bool(settings.bval or settings.bvec or settings.grad or first.stored.replaces)
    if is_steered:
        taken = first
        frame = (request.stated_setting("frame") or (first.frame,))[0]
        turned = first.decided.table.rotated(request.source.to_world(frame, settings.flip, settings.permute))
        for other in others:
            if gap := _difference(turned, first, _in_world(request, other), other):
                request.notes.append(f"{_disagree(first, other, gap)} The first was taken, in the frame that you set.")
                break
    else:
        taken = _decide(request, first, others, is_given)
    own = request.source.gradients
    if own is not None and len(own.bvals) != request.source.volume_count:
        request.notes.append(f"The image's own gradient table has {len(own.bvals)} rows, so it is another image's.")
    request.chosen |= taken.files | taken.decided.chosen | taken.turns
    request.notes += taken.decided.notes
    rotation = request.rotation(taken.frame, "file" if taken.stored.certain else "assumed")
    whole = taken.decided.whole._replace(gradients=taken.decided.whole.gradients.rotated(rotation))
    return taken.decided.table.rotated(rotation), taken.decided.volumes, whole


def _candidate(request: Request, stored: StoredGradients, files: Files) -> Candidate:
    source, excluded = request.source, request.excluded

    def levels() -> np.ndarray | None:
        return source.remember("levels", excluded, lambda: log_levels(tissue_voxels(source, excluded)))

    with naming(files.get("grad") or files.get("bval") or request.input):
        return Candidate(stored, files, decide_table(stored, request.settings, levels, excluded), stored.frame)


def _in_world(request: Request, candidate: Candidate) -> GradientTable:
    return candidate.decided.table.rotated(request.source.to_world(candidate.frame, **candidate.turns))


def _gap(request: Request, one: Candidate, other: Candidate) -> str:
    return _difference(_in_world(request, one), one, _in_world(request, other), other)


def _difference(table: GradientTable, one: Candidate, other_table: GradientTable, other: Candidate) -> str:
    """How two world-frame tables differ, in words; empty if they agree."""
    _, rows, other_rows = np.intersect1d(one.decided.volumes, other.decided.volumes, return_indices=True)
    a, b = table.take(rows), other_table.take(other_rows)
    both = ~a.is_b0 & ~b.is_b0
    if both.any():
        cosines = np.abs(np.sum(a.directions[both] * b.directions[both], axis=1))
        angles = np.degrees(np.arccos(np.minimum(cosines, 1)))
        if np.quantile(angles, 0.9) > _SAME_DIRECTION:
            return f"by up to {angles.max():.0f}°"
    differs = np.abs(a.bvals - b.bvals) > np.maximum(SHELL_GAP, _SAME_B * a.bvals)
    return "in their b-values" if differs.any() else ""


def _disagree(one: Candidate, other: Candidate, gap: str) -> str:
    return f"Two gradient tables, {one.name} and {other.name}, disagree {gap}."


def _decide(request: Request, first: Candidate, others: list[Candidate], is_given: bool) -> Candidate:
    """The table that the fibres bear out; failing that, the likeliest. A table that was given is never replaced."""
    rivals: list[Candidate] = []
    for other in others:
        if all(_gap(request, known, other) for known in (first, *rivals)):
            rivals.append(other)
    if not rivals or is_given:
        first = _decide_frame(request, first, others)
        rivals = [rival for rival in rivals if _gap(request, first, rival)]
    if not rivals:
        return first

    best = _best_by_data(request, [first, *rivals])
    rival = best if best in rivals else rivals[0]
    opening = _disagree(first, rival, _gap(request, first, rival))
    flags = join_messages(" and ", map(mention, rival.files))
    if is_given:
        is_worse = best is rival
        ending = ", but the fibres run on better with the second" * is_worse
        sentence = f"{opening} The first was taken, since you gave it{ending}."
        request.notes.append(Doubt(sentence) if is_worse else sentence)
        return first
    if best is not None:
        request.notes.append(f"{opening} The fibres run on better with {best.name}, which was taken.")
        return best
    along_axes = dataclasses.replace(first, frame="voxel")
    if first.frame == "fsl" and rival.frame == "world" and _is_lps(request) and not _gap(request, along_axes, rival):
        request.notes.append(
            f"{opening} {rival.name} was taken: the two agree if the first is along the voxel axes, as QSIPrep and "
            "DIPY have it, and not in FSL's frame."
        )
        return rival
    fix = phrase("To use the other, give it with {}.", flags) if flags else ""
    request.notes.append(
        Doubt(f"{opening} The data cannot tell which is right, and the first was taken.", " " if fix else "", fix)
    )
    return first


def _decide_frame(request: Request, table: Candidate, others: list[Candidate]) -> Candidate:
    """Choose between FSL's frame and the voxel axes, which differ by a mirror in some images."""
    along_axes, as_fsl = (dataclasses.replace(table, frame=frame) for frame in ("voxel", "fsl"))
    if not table.files or not request.source.placed:
        return table
    agreeing = [other for other in others if not _gap(request, along_axes, other)]
    is_scheme = table.frame == "voxel"
    if is_scheme:
        usual, other, habit = table, as_fsl, "as Camino reads a scheme"
    elif (table.frame == "fsl" or "b_table" in table.name) and _is_from_qsiprep(request, agreeing):
        usual, other, habit = along_axes, table, "as QSIPrep writes it"
    elif "grad" in table.files and has_b_first(table.files["grad"]):
        return _decide_b_table(request, table, others)
    else:
        return table
    if not _gap(request, usual, other):
        return usual
    best = _best_by_data(request, [usual, other])
    if best is None and is_scheme and not agreeing:
        best = next((other for known in others if not _gap(request, other, known)), None)
    if best is other:
        request.notes.append(f"{table.name} is read in the {other.frame} frame, which fits the scan, and not {habit}.")
        return other
    sentence = f"{table.name} is read along the voxel axes, {habit}."
    if best is None and not agreeing:
        sentence = Doubt(
            phrase("{} The data cannot confirm it. If it follows FSL's rule, give {--frame fsl}.", sentence)
        )
    request.notes.append(sentence)
    return usual


def _decide_b_table(request: Request, table: Candidate, others: list[Candidate]) -> Candidate:
    """Choose the frame of rows of b x y z: the world, or DSI Studio's voxel axes in LPS order."""
    flip, permute = max(
        itertools.product((None, *FLIPS), (None, *PERMUTATIONS)),
        key=lambda turns: abs(np.diag(request.source.to_world("voxel", *turns)) @ [-1, -1, 1]),
    )
    turns = {name: value for name, value in (("flip", flip), ("permute", permute)) if value}
    as_dsi = dataclasses.replace(table, frame="voxel", turns=turns)
    if not _gap(request, table, as_dsi):
        return table
    confirmed = (reading for reading in (table, as_dsi) for other in others if not _gap(request, reading, other))
    best = _best_by_data(request, [table, as_dsi]) or next(confirmed, None)
    flags = flags_for({"frame": "voxel", **turns})
    if best is as_dsi:
        request.notes.append(phrase("{} is read along DSI Studio's axes ({}), which fits the scan.", table.name, flags))
        return as_dsi
    sentence = f"{table.name} has b first, as DSI Studio writes it, but is read in the world frame"
    request.notes.append(
        f"{sentence}, which fits the scan."
        if best
        else Doubt(phrase("{}. The data cannot confirm it. If DSI Studio wrote it, give {}.", sentence, flags))
    )
    return table


def _is_lps(request: Request) -> bool:
    return bool(np.all(np.diag(voxel_axes(request.source.affine)) * [-1, -1, 1] > 0.9))


def _is_from_qsiprep(request: Request, agreeing: list[Candidate]) -> bool:
    name = request.path.name
    if not _is_lps(request):
        return False
    if any(other.frame == "world" for other in agreeing):
        return True
    if entity(name, "desc") != "preproc":
        return False
    if description := description_of(request.path):
        with suppress(InputError):
            return "qsiprep" in read_text(description).lower()
    return entity(name, "space") in ("ACPC", "T1w")


def _best_by_data(request: Request, candidates: list[Candidate]) -> Candidate | None:
    source, tables = request.source, [_in_world(request, candidate) for candidate in candidates]

    def judge() -> int | None:
        first, mask = candidates[0].decided, request.given_mask()
        if mask is None:
            mask = automatic_mask(source.volume(int(first.volumes[first.table.bvals.argmin()])))
        sample = sample_neighbourhoods(mask)
        if not np.any(sample.neighbours >= 0):
            return None
        volumes = [candidate.decided.volumes for candidate in candidates]
        return clearly_best([table_evidence(source, *pair, sample) for pair in zip(tables, volumes, strict=True)])

    key = request.settings.mask, request.excluded, *(table.directions.tobytes() for table in tables)
    best = source.remember(f"best of {len(tables)} tables", key, judge)
    return None if best is None else candidates[best]
