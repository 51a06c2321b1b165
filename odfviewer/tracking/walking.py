"""The tracker's kernels. A walker is half of a streamline: 2n and 2n + 1 leave seed n in opposite directions.

A walker pauses at a voxel that is not read yet, and keeps its own random state, so neither pauses nor threads change
its path. Places are in voxel indices.
"""

from __future__ import annotations

import math

import numpy as np

from odfviewer.core.parallel import kernel

ANY_DIRECTION = -1
_SEED_COSINE = math.cos(math.radians(25))  # a first step that is farther from the given direction is of another lobe
_TRIALS = 1000
_FAST = {"contract", "reassoc", "nsz"}


@kernel(inline="always")
def _random(state: np.uint64) -> tuple[np.uint64, np.uint64, float]:
    """The next state of SplitMix64 (Steele et al. 2014), 32 random bits, and a number from 0 to 1."""
    state += np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return state, bits >> np.uint64(32), np.int64(bits & np.uint64(0xFFFFFF)) / 2.0**24  # type: ignore[return-value]


@kernel(inline="always")
def _amplitude(odf: np.ndarray, terms: np.ndarray, direction: int) -> np.float32:
    row, total = np.uint32(direction - len(terms) * (direction >= len(terms))), np.float32(0)
    for c in range(len(odf)):
        total += odf[c] * terms[row, c]
    return total


@kernel(inline="always")
def _cosine(directions: np.ndarray, a: int, b: int) -> float:
    return (
        directions[a, 0] * directions[b, 0] + directions[a, 1] * directions[b, 1] + directions[a, 2] * directions[b, 2]
    )


@kernel(fastmath=_FAST)
def walk(
    walkers: np.ndarray,
    places: np.ndarray,
    headings: np.ndarray,
    states: np.ndarray,
    lengths: np.ndarray,
    paused: np.ndarray,
    paths: np.ndarray,
    mask: np.ndarray,
    rows: np.ndarray,
    odfs: np.ndarray,
    ceilings: np.ndarray,
    directions: np.ndarray,
    terms: np.ndarray,
    choices: np.ndarray,
    counts: np.ndarray,
    moves: np.ndarray,
    probabilistic: bool,
    least_cosine: float,
    cutoff: float,
) -> None:
    """Take each of `walkers` on until it ends or pauses, adding its places to `paths` (W, most, 3)."""
    odf = np.empty(odfs.shape[1], np.float32)
    size_x, size_y, size_z = mask.shape
    for w in walkers:
        x, y, z = places[w, 0], places[w, 1], places[w, 2]
        heading, state, length, waits = headings[w], states[w], lengths[w], False
        while length < paths.shape[1]:
            i, j, k = math.floor(x + 0.5), math.floor(y + 0.5), math.floor(z + 0.5)
            if not (0 <= i < size_x and 0 <= j < size_y and 0 <= k < size_z and mask[i, j, k]):
                break
            i, j, k = math.floor(x), math.floor(y), math.floor(z)
            ceiling = 0.0
            for c in range(len(odf)):
                odf[c] = 0
            for corner in range(8):
                di, dj, dk = corner >> 2, (corner >> 1) & 1, corner & 1
                ci = np.uint32(min(max(i + di, 0), size_x - 1))
                cj = np.uint32(min(max(j + dj, 0), size_y - 1))
                ck = np.uint32(min(max(k + dk, 0), size_z - 1))
                row = np.uint32(rows[ci, cj, ck])
                if row == 0:
                    waits |= mask[ci, cj, ck]
                    continue
                weight = np.float32(abs((i + 1 - di - x) * (j + 1 - dj - y) * (k + 1 - dk - z)))
                ceiling += weight * ceilings[row]
                for c in range(len(odf)):
                    odf[c] += weight * odfs[row, c]
            if waits or ceiling <= cutoff:
                break

            chosen = heading
            if probabilistic or heading == ANY_DIRECTION:  # by rejection, in proportion to the amplitude
                chosen = -1
                among = np.uint64(len(directions) if heading == ANY_DIRECTION else counts[heading])
                for _ in range(_TRIALS):
                    state, bits, share = _random(state)
                    trial = np.int64((bits * among) >> np.uint64(32))
                    if heading != ANY_DIRECTION:
                        trial = np.int64(choices[heading, trial])
                        if length == 0 and _cosine(directions, heading, trial) < _SEED_COSINE:
                            continue
                    if _amplitude(odf, terms, trial) > max(cutoff, share * ceiling):
                        chosen = trial
                        break
                if chosen < 0:
                    break
            if not probabilistic:  # uphill to the nearest peak
                height, before = _amplitude(odf, terms, chosen), -1
                while chosen != before:
                    before = chosen
                    for n in range(counts[before]):
                        trial = np.int64(choices[before, n])
                        value = _amplitude(odf, terms, trial)
                        if value > height:
                            chosen, height = trial, value
                limit = least_cosine if length else _SEED_COSINE
                if height <= cutoff or (heading != ANY_DIRECTION and _cosine(directions, heading, chosen) < limit):
                    break

            if length == 0 and w % 2:  # so far, it did just as its twin did
                chosen, state = (chosen + len(terms)) % len(directions), ~state
            paths[w, length, 0], paths[w, length, 1], paths[w, length, 2] = x, y, z
            heading, length = chosen, length + 1
            x, y, z = x + moves[heading, 0], y + moves[heading, 1], z + moves[heading, 2]
        places[w, 0], places[w, 1], places[w, 2] = x, y, z
        headings[w], states[w], lengths[w], paused[w] = heading, state, length, waits


@kernel()
def claim_rows(places: np.ndarray, ahead: np.ndarray, mask: np.ndarray, rows: np.ndarray, first: int) -> np.ndarray:
    """The unread voxels (M, 3) around `places` (W, 3) and up to twice `ahead` of them, which get rows from `first`."""
    voxels, count = np.empty((24 * len(places), 3), np.int64), 0
    for w in range(len(places)):
        for reach in range(3):
            for corner in range(8):
                for axis in range(3):
                    index = math.floor(places[w, axis] + reach * ahead[w, axis]) + ((corner >> axis) & 1)
                    voxels[count, axis] = min(max(index, 0), mask.shape[axis] - 1)
                i, j, k = voxels[count, 0], voxels[count, 1], voxels[count, 2]
                if mask[i, j, k] and rows[i, j, k] == 0:
                    rows[i, j, k] = first + count
                    count += 1
    return voxels[:count]


@kernel()
def join_halves(paths: np.ndarray, lengths: np.ndarray, seeds: np.ndarray, affine: np.ndarray, out: np.ndarray) -> None:
    """Write the streamlines of `seeds`, one after the other, to `out` (P, 3) in world mm."""
    point = 0
    for seed in seeds:
        for n in range(1 - lengths[2 * seed + 1], lengths[2 * seed]):
            w, at = 2 * seed + (n < 0), abs(n)
            x, y, z = paths[w, at, 0], paths[w, at, 1], paths[w, at, 2]
            for axis in range(3):
                out[point, axis] = affine[axis, 0] * x + affine[axis, 1] * y + affine[axis, 2] * z + affine[axis, 3]
            point += 1
