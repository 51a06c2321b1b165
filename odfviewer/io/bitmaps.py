"""PNG and TIFF, written a strip at a time. Image libraries want the whole picture in memory."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

Shape = tuple[int, int, int]  # height, width, and 3 or 4 channels
_TIFF_ROWS = 16


def write_png(
    path: Path, strips: Iterable[np.ndarray], shape: Shape, dpi: int, software: str, description: str
) -> None:
    """`strips` are (rows, width, channels) uint8, from the top down; `description` is ASCII."""
    height, width, channels = shape
    with path.open("wb") as file:

        def chunk(kind: bytes, data: bytes) -> None:
            file.write(
                struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))
            )

        file.write(b"\x89PNG\r\n\x1a\n")
        chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 6 if channels == 4 else 2, 0, 0, 0))
        chunk(b"pHYs", struct.pack(">IIB", *[round(dpi / 0.0254)] * 2, 1))
        chunk(b"tEXt", b"Software\0" + software.encode("ascii"))
        chunk(b"tEXt", b"Description\0" + description.encode("ascii"))
        compressor = zlib.compressobj(4)
        for strip in strips:
            lines = np.ones(
                (len(strip), 1 + width * channels), np.uint8
            )  # filter 1: each pixel less its left neighbour
            lines[:, 1:] = _differences(strip).reshape(len(strip), -1)
            chunk(b"IDAT", compressor.compress(lines.data))
        chunk(b"IDAT", compressor.flush())
        chunk(b"IEND", b"")


def write_tiff(
    path: Path, strips: Iterable[np.ndarray], shape: Shape, dpi: int, software: str, description: str
) -> None:
    """As `write_png`. The file has strips, not tiles, which some publishers' software cannot read."""
    import tifffile

    tifffile.imwrite(
        path,
        (zlib.compress(_differences(rows).tobytes(), 4) for rows in _regrouped(strips, _TIFF_ROWS)),
        shape=shape,
        dtype=np.uint8,
        photometric="rgb",
        extrasamples=["unassalpha"] * (shape[2] - 3),
        rowsperstrip=_TIFF_ROWS,
        compression="zlib",
        predictor=True,
        resolution=(dpi, dpi),
        resolutionunit="inch",
        software=software,
        description=description,
        metadata=None,
    )


def _differences(strip: np.ndarray) -> np.ndarray:
    result = strip.copy()
    result[:, 1:] -= strip[:, :-1]
    return result


def _regrouped(strips: Iterable[np.ndarray], rows: int) -> Iterator[np.ndarray]:
    rest = None
    for strip in strips:
        rest = strip if rest is None else np.concatenate([rest, strip])
        while len(rest) >= rows:
            yield rest[:rows]
            rest = rest[rows:]
    if rest is not None and len(rest):
        yield rest
