"""Writing a gradient table, as an FSL pair or for MRtrix3."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.io.files.atomic import atomic_path, output_group


def table_files(path: Path) -> list[Path]:
    """The files that a table named `path` consists of: itself for .b, and a pair for .bvec or .bval."""
    if path.suffix not in (".b", ".bvec", ".bval"):
        raise InputError("This name does not say which kind of table to write.", "End it in .bvec or .b.", path)
    return [path] if path.suffix == ".b" else [path.with_suffix(".bvec"), path.with_suffix(".bval")]


def write_table(path: Path, gradients: GradientTable, fsl_to_world: np.ndarray) -> None:
    """Write world-frame `gradients` to `table_files(path)`. `fsl_to_world` (3, 3) gives the image's FSL frame."""
    if path.suffix == ".b":
        tables = [np.column_stack([gradients.directions, gradients.bvals])]
    else:
        tables = [np.linalg.solve(fsl_to_world, gradients.directions.T), gradients.bvals[None]]
    with output_group(table_files(path)):
        for file, table in zip(table_files(path), tables, strict=True):
            with atomic_path(file) as partial:
                np.savetxt(partial, table.round(8) + 0.0, fmt="%.10g")
