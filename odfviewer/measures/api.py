"""`odfviewer.measure`: the three metrics of any amplitudes on any directions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.core.errors import InputError, errors_in_python_words
from odfviewer.core.parallel import map_chunks
from odfviewer.measures.admat.envelope import envelope, metrics
from odfviewer.measures.grid import Grid
from odfviewer.measures.sampling import chunk_size, from_amplitudes
from odfviewer.measures.settings import AnalysisSettings


@dataclass(frozen=True, eq=False)
class Measurement:
    """The metrics that `measure` returns: read-only arrays, or scalars for one ODF. `uncertainty` is in radians.

    An ODF with no positive value, or with one that is not finite, has NaN metrics and is not resolved.
    """

    length_ratio: np.ndarray
    separability: np.ndarray
    uncertainty: np.ndarray
    resolved: np.ndarray


def measure(
    values: ArrayLike, directions: ArrayLike | Any, na: int = 9, nc: int = 10, normalize: str = "minmax"
) -> Measurement:
    """Length ratio, separability and uncertainty (Sun et al. 2016) of ODFs with amplitudes `values` (..., N).

    `directions` are DIPY's Sphere, or vectors (N, 3) of any length, and cover a sphere or half of one. `na` sectors
    (2 to 60) divide the angles and `nc` rings (2 to 100) the distances; `normalize` is "minmax" or "max". Bad arguments
    raise `InputError`.
    """
    with errors_in_python_words():
        settings = AnalysisSettings(na=na, nc=nc, normalize=normalize)
    grid = _checked_grid(_numbers(getattr(directions, "vertices", directions), "directions"))
    values = _numbers(values, "values")
    if values.shape[-1:] != (grid.size,):
        raise InputError(
            f"The values have shape {values.shape}, but there are {grid.size} directions.",
            f"Give values of shape (..., {grid.size}).",
        )
    flat = values.reshape(-1, grid.size)
    result = np.empty((3, len(flat)))

    def work(chunk: slice) -> None:
        outline = envelope(from_amplitudes(_single_precision(flat[chunk])), grid, settings.na)
        result[:, chunk] = metrics(outline, settings.nc, settings.normalize)

    map_chunks(work, len(flat), chunk_size(grid))
    # The metrics are whole numbers of cells, so float32's rounding can be undone: 0.2 is then equal to 0.2.
    result[:2] = np.round(result[:2] * settings.nc) / settings.nc
    result[2] = np.pi * np.round(result[2] * 4 * settings.na / np.pi) / (4 * settings.na)
    arrays = [array.reshape(values.shape[:-1]) for array in (*result, result[1] > 0)]
    for array in arrays:
        array.flags.writeable = False
    return Measurement(*(array[()] for array in arrays))


def _numbers(given: ArrayLike, name: str) -> np.ndarray:
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"The rows of the {name} differ in length.", "Give a rectangular array.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"The {name} are of type {array.dtype}.", "Give real numbers.")
    return array


def _checked_grid(directions: np.ndarray) -> Grid:
    if directions.ndim != 2 or directions.shape[1] != 3 or not len(directions):
        raise InputError(f"The directions have shape {directions.shape}.", "Give an array of shape (N, 3).")
    sizes = np.abs(directions.astype(np.float64)).max(axis=1, keepdims=True)
    for index in np.flatnonzero(~(np.isfinite(sizes) & (sizes > 0))):
        raise InputError(f"Direction {index} is zero or not finite.", "Leave it out, with its values.")
    return Grid.of(directions / sizes, symmetric=False)


def _single_precision(values: np.ndarray) -> np.ndarray:
    """A float32 copy of `values` (M, N). Wider floats are first scaled by a power of two, so that none overflows."""
    if values.dtype.kind == "f" and values.dtype.itemsize > 4:
        _, exponents = np.frexp(values.max(axis=1, keepdims=True))
        # A finite negative value must not become infinite; it is clipped to 0 in any case.
        values = np.where(np.isfinite(values), np.ldexp(np.maximum(values, 0), -exponents), np.nan)
    with np.errstate(over="ignore"):
        return np.array(values, np.float32, order="C")
