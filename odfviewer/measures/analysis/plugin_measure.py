"""A user's function from amplitudes to numbers, as a row of the table of measures."""

from __future__ import annotations

import inspect
from functools import partial

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.plugins import Plugin, report_failure
from odfviewer.measures.analysis.declaration import Measure
from odfviewer.measures.analysis.stages import Stages, join_chunks
from odfviewer.measures.sampling import chunk_size, sample


def plugin_measure(plugin: Plugin) -> Measure:
    summary = (inspect.getdoc(plugin.function) or "A plug-in's measure.").splitlines()[0]
    return Measure(
        plugin.name,
        plugin.name,
        summary,
        partial(_values, plugin),
        (0, None),
        plugin.unit,
        group="Plug-ins",
        decimals=None,
        is_plugin=True,
    )


def _values(plugin: Plugin, batch: Stages) -> np.ndarray:
    """The plug-in's values (M,). Where it fails they are NaN and the failure is reported, so other measures go on.

    It gets the voxels that have an ODF: amplitudes clipped at 0, on the whole fixed sphere in the world frame.
    """
    grid, rows = batch.grid, np.flatnonzero(batch.valid)

    def measure_chunk(chunk: slice) -> np.ndarray:
        amplitudes = sample(batch.coefficients[rows[chunk]], batch.basis, grid).amplitudes
        found = plugin.call((len(amplitudes),), np.tile(amplitudes, 1 + grid.symmetric), grid.whole)
        return np.where(np.isfinite(found), found, np.float32(np.nan))

    values = np.full(len(batch), np.nan, np.float32)
    try:
        if len(rows):
            values[rows] = join_chunks(measure_chunk, len(rows), chunk_size(grid))
        if np.isnan(values[rows]).any():
            raise plugin.error("returned NaN or infinity")
    except InputError as error:
        report_failure(plugin.name, f"{error.cause} It has no value where it failed.")
    return values
