"""A grid of ODFs in one basis and the world frame."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.core.basis import Basis
from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, map_chunks, no_progress
from odfviewer.core.signal import Signal

VoxelReader = Callable[[np.ndarray], np.ndarray]
"""Takes voxel indices (M, 3) that lie in the mask and returns (M, K) numbers. Safe to call from any thread."""


class OdfField:
    """A grid of ODFs, read a few voxels at a time.

    `shape`, `affine` (voxel indices to RAS+ mm), `mask` (bool, where there is an ODF) and `sample` are public, through
    the subclass in `api.field`.
    """

    def __init__(
        self,
        affine: np.ndarray,
        mask: np.ndarray,
        basis: Basis,
        read: VoxelReader,
        read_eigenvalues: VoxelReader | None = None,
        *,
        signal: Signal | None = None,
        read_fractions: VoxelReader | None = None,
    ) -> None:
        """`read_eigenvalues` gives the diffusion tensor's, (M, 3), largest first, in mm²/s, for input that has them.

        `read_fractions` gives the shares (M, 3) of white matter, grey matter and water, NaN for a tissue not fitted.
        """
        self.affine = np.asarray(affine, dtype=np.float64)
        self.mask = np.asarray(mask, dtype=bool)
        self.basis = basis
        self._read = read
        self._read_eigenvalues = read_eigenvalues
        self.signal = signal
        self.read_fractions = read_fractions

    def give_tensors(self, read_eigenvalues: VoxelReader) -> None:
        """Take the diffusion tensors from a scan, unless the field has its own."""
        self._read_eigenvalues = self._read_eigenvalues or read_eigenvalues

    @staticmethod
    def from_array(coefficients: np.ndarray, basis: Basis, affine: np.ndarray | None = None) -> OdfField:
        """A field of `coefficients` (X, Y, Z, C) that are in `basis` and the world frame already."""
        mask = np.any(coefficients != 0, axis=-1) & np.all(np.isfinite(coefficients), axis=-1)
        affine = np.eye(4) if affine is None else affine
        return OdfField(affine, mask, basis, lambda voxels: coefficients[tuple(voxels.T)])

    @property
    def shape(self) -> tuple[int, int, int]:
        x, y, z = self.mask.shape
        return x, y, z

    @property
    def has_tensor(self) -> bool:
        return self._read_eigenvalues is not None

    def __repr__(self) -> str:
        return f"OdfField(shape={self.shape}, voxels={np.count_nonzero(self.mask)})"

    def sample(self, voxels: ArrayLike, directions: ArrayLike) -> np.ndarray:
        """The amplitudes of some voxels' ODFs.

        Parameters
        ----------
        voxels : array (..., 3) of int
            Indices from 0 along the field's own axes.
        directions : array (N, 3), or DIPY's Sphere
            In the world (RAS+) frame.

        Returns
        -------
        ndarray (..., N)
            0 outside the mask.
        """
        directions = np.asarray(getattr(directions, "vertices", directions), dtype=np.float64)
        if directions.ndim != 2 or directions.shape[1] != 3:
            raise InputError(f"The directions have shape {directions.shape}.", "Give an array of shape (N, 3).")
        coefficients = self.coefficients(voxels)
        amplitudes = coefficients.reshape(-1, self.basis.size) @ self.basis.matrix(directions)
        return amplitudes.reshape(*coefficients.shape[:-1], len(directions))

    def coefficients(self, voxels: ArrayLike) -> np.ndarray:
        """The ODFs (..., C) float32 in `basis` at `voxels` (..., 3); 0 off the mask and where a value is not finite."""
        return self._gather(self._read, voxels, self.basis.size)

    def eigenvalues(self, voxels: ArrayLike) -> np.ndarray | None:
        """The tensor's eigenvalues (..., 3), largest first, in mm²/s, or None if the input gives no tensor."""
        return None if self._read_eigenvalues is None else self._gather(self._read_eigenvalues, voxels, 3)

    def masked_voxels(self) -> np.ndarray:
        """The indices (M, 3) of the mask's voxels, first axis fastest, which is the order on disk of most files."""
        return np.argwhere(self.mask.T)[:, ::-1]

    def check_voxels(self, voxels: ArrayLike) -> np.ndarray:
        """`voxels` as an integer array (..., 3), or an `InputError` if one is off the grid."""
        return checked_voxels(voxels, self.shape)

    def _gather(self, read: VoxelReader, voxels: ArrayLike, width: int) -> np.ndarray:
        voxels = self.check_voxels(voxels)
        flat = voxels.reshape(-1, 3)
        inside = self.mask[tuple(flat.T)]
        if len(flat) and inside.all():
            values = np.ascontiguousarray(read(flat), dtype=np.float32)
        else:
            values = np.zeros((len(flat), width), np.float32)
            if inside.any():
                values[inside] = read(flat[inside])
        finite = np.isfinite(values)
        if not finite.all():
            values = np.where(finite.all(axis=1, keepdims=True), values, np.float32(0))
        return values.reshape(*voxels.shape[:-1], width)


class CachedReader:
    """A `VoxelReader` that computes each voxel once, when it is first asked for."""

    def __init__(self, compute: VoxelReader, mask: np.ndarray, width: int, chunk: int = 1024) -> None:
        self._compute = compute
        self._chunk = chunk
        self._mask = mask
        count = int(np.count_nonzero(mask))
        self._row = np.zeros(mask.shape, np.int32, order="F")
        self._row.T[mask.T] = np.arange(count)
        self._values = np.zeros((count, width), np.float32)  # pages cost memory only once written
        self._done = np.zeros(count, bool)

    def __call__(self, voxels: np.ndarray, progress: Progress = no_progress) -> np.ndarray:
        rows = self._row[tuple(voxels.T)]
        self._fill(voxels, rows, progress)
        return self._values[rows]

    def fill_all(self, progress: Progress = no_progress) -> None:
        voxels = np.argwhere(self._mask.T)[:, ::-1]
        self._fill(voxels, np.arange(len(voxels)), progress)

    def _fill(self, voxels: np.ndarray, rows: np.ndarray, progress: Progress) -> None:
        missing = np.flatnonzero(~self._done[rows])

        def work(chunk: slice) -> None:
            # Two threads may race to one voxel; they write the same numbers, so no lock is needed.
            wanted = missing[chunk]
            self._values[rows[wanted]] = self._compute(voxels[wanted])
            self._done[rows[wanted]] = True

        if len(missing):
            map_chunks(work, len(missing), self._chunk, progress)


def checked_voxels(voxels: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """`voxels` as an integer array (..., 3), or an `InputError` if one is off a grid of `shape`."""
    voxels = np.asarray(voxels)
    if voxels.shape[-1:] != (3,) or (voxels.size and voxels.dtype.kind not in "iuO"):
        raise InputError("A voxel is three whole numbers.", "Give indices of shape (..., 3).")
    outside = (voxels < 0) | (voxels >= shape)
    if outside.any():
        first = voxels[outside.any(axis=-1)][0]
        limits = ", ".join(f"{axis} from 0 to {size - 1}" for axis, size in zip("IJK", shape, strict=True))
        raise InputError(f"Voxel {' '.join(map(str, first))} is outside the image.", f"Choose {limits}.")
    return voxels.astype(np.intp, copy=False)
