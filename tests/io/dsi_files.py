"""DSI Studio's files, written and read by SciPy."""

import gzip
import io
import struct

import numpy as np
from scipy.io import loadmat, savemat


def read_matrices(path):
    return loadmat(io.BytesIO(gzip.decompress(path.read_bytes())))


def write_matrices(path, matrices):
    """With a matrix of 64-bit integers in front, as the newer formats may have."""
    content = io.BytesIO()
    content.write(struct.pack("<5I", 60, 1, 1, 0, 5) + b"size\0" + struct.pack("<Q", 2**40))
    savemat(content, matrices, format="4")
    path.write_bytes(gzip.compress(content.getvalue(), 1))
    return path


def in_bytes(name, values):
    """A matrix as .sz and .fz store it: 8 bits, a slope and an intercept."""
    low, slope = float(values.min()), float(np.ptp(values)) / 255 or 1.0
    stored = np.round((values - low) / slope).astype(np.uint8)
    return {name: stored, f"{name}.slope": np.float32(slope), f"{name}.inter": np.float32(low)}


def newer_format(matrices, mask):
    """The matrices of a .src.gz or .fib.gz, cut down to `mask` (X·Y, Z) and without the sphere."""
    packed = {name: matrices[name] for name in ("dimension", "voxel_size", "b_table", "trans") if name in matrices}
    packed["mask"] = mask.astype(np.uint8)
    for name, values in matrices.items():
        if name.startswith(("image", "fa", "index")):
            row = values.ravel(order="F")[mask.ravel(order="F")][None]
            packed |= {name: row} if name.startswith("index") else in_bytes(name, row)
    return packed
