"""`odfviewer.regions`: the table that `odfviewer regions` writes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from odfviewer.api.keywords import with_keywords
from odfviewer.api.scenes import SCENE_GROUPS, SCENE_KEYWORDS, Input, read_call, warn_of_new_remarks
from odfviewer.core.errors import InputError, errors_in_python_words
from odfviewer.core.parallel import no_progress
from odfviewer.io.files.guard import protecting
from odfviewer.scene.results.exports import REGION_TABLE_COLUMNS, export_regions, region_table_rows
from odfviewer.scene.saving.description import build_state
from odfviewer.scene.saving.open_files import open_files
from odfviewer.scene.saving.options import describe_scene


@with_keywords(SCENE_KEYWORDS, *SCENE_GROUPS)
def regions(
    *inputs: Input,
    metrics: str | Sequence[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """Measure every region in every field, as `odfviewer regions` does.

    Parameters
    ----------
    *inputs : OdfField, str or path
        Up to four fields or files, or one scene file.
    metrics : str or list of str, optional
        The measures; by default the three crossing metrics. The two shares of resolved voxels are always added.
    output : str or path, optional
        Also write the table to this CSV file, with its settings in a sidecar.
    **options
        The scene options of the command, with `_` for `-`, such as `regions="atlas.nii.gz"`.

    Returns
    -------
    list of dict
        The rows of the CSV, which `pandas.DataFrame` takes. A statistic with no data is NaN.

    Raises
    ------
    InputError
        If an input, a measure or an option cannot be used.
    """
    if not inputs:
        raise InputError("The table needs an input.", "Give a field, a file or a scene.")
    names = metrics.replace(",", " ").split() if isinstance(metrics, str) else metrics
    with errors_in_python_words():
        state = build_state(describe_scene(read_call(inputs, options)))
        with protecting(open_files(state)):
            if output is None:
                rows = region_table_rows(state, names, no_progress)
            else:
                rows = export_regions(state, names, output, no_progress)
        warn_of_new_remarks(state, inputs, stacklevel=2)
    return [dict(zip(REGION_TABLE_COLUMNS, row, strict=True)) for row in rows]
