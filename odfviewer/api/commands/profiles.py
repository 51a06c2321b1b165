"""`odfviewer.profile`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from odfviewer.api.field import OdfField
from odfviewer.api.keywords import with_keywords
from odfviewer.api.qt import application
from odfviewer.api.wording import warn_of_remarks
from odfviewer.core.errors import InputError, errors_in_python_words
from odfviewer.datasets.remarks import Remarks
from odfviewer.io.files.guard import protecting
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.study.bundles import find_bundles
from odfviewer.workflows.study.cohort_scans import find_scans, is_cohort
from odfviewer.workflows.study.profile_files import Results, profile_rows, require_a_profile, write_profiles
from odfviewer.workflows.study.profiles import ProfileRecipe, profile_dataset, profile_scans

FileName = str | os.PathLike[str]


@with_keywords(InputSettings, AnalysisSettings)
def profile(
    input: FileName | OdfField | Sequence[FileName],
    bundle: FileName | Sequence[FileName],
    *,
    metrics: str | Sequence[str] | None = None,
    nodes: int = 100,
    supported_only: bool = False,
    output: FileName | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """The measures along bundles: the rows of the table that `odfviewer profile` writes.

    Parameters
    ----------
    input : str, path, OdfField, or list of paths
        Several paths, or a BIDS folder, are a cohort.
    bundle : str, path, or list of them
        Files of streamlines, whose names may hold a cohort's placeholders. Each group of a TRX is a bundle.
    metrics : str or list of str, optional
        The measures, such as "fa" or "lobe_share". By default, those that the command writes.
    nodes : int
        The number of places along each bundle.
    supported_only : bool
        Count the measures of a crossing only where it passes the test against noise.
    output : str or path, optional
        A folder in which to write the table, its sidecar and the figures.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then open and measure the files.
    **options
        The command line's input and analysis options, with `_` for `-`. A field takes only the latter.

    Returns
    -------
    list of dict
        A row for each scan, bundle and node, ready for `pandas.DataFrame`. A missing value is NaN.

    Raises
    ------
    InputError
        If an option cannot be used, or a single scan gives no profile at all.

    Warns
    -----
    InputNote, InputWarning
        For the notes and doubts of each scan and bundle, and for each that failed and so has empty rows.
    """
    with errors_in_python_words(), protecting():
        analysis = {name: options.pop(name) for name in AnalysisSettings.table() if name in options}
        settings = InputSettings.from_dict(options)
        if isinstance(input, OdfField) and (options or scheduler is not None):
            raise InputError("A field is measured here, as it was opened.", "Give its file, or only analysis options.")
        inputs = [input._dataset.input] if isinstance(input, OdfField) else _file_names(input, "input")
        left_out: list[str] = []
        scans = find_scans(inputs, left_out.append)
        recipe = ProfileRecipe(
            find_bundles(_file_names(bundle, "bundle"), scans),
            metrics.replace(",", " ").split() if isinstance(metrics, str) else metrics,
            settings,
            AnalysisSettings.from_dict(analysis),
            nodes,
            supported_only,
        )

        def measure() -> Results:
            if isinstance(input, OdfField):
                results = {scans[0]: profile_dataset(input._dataset, recipe.of(scans[0]).recipe)}
            else:
                results = profile_scans(scans, recipe, scheduler)
            return results if is_cohort(inputs) else require_a_profile(results)

        if output is None:
            results = measure()
        else:
            application(needs_display=False)
            from odfviewer.render.figure.profile_figure import write_profile_figure

            results = write_profiles(output, scans, recipe, measure, write_profile_figure)
    warn_of_remarks(inputs[0], Remarks(tuple(left_out), ()), stacklevel=2)
    for scan, result in results.items():
        if not isinstance(input, OdfField):  # `load` has warned of a field's own
            warn_of_remarks(scan.name, result.remarks, stacklevel=2)
        for name, found in result.profiles.items():
            warn_of_remarks(f"{scan.name}, {name}", Remarks.of(found.notes), stacklevel=2)
        for error in result.errors:
            warn_of_remarks(f"{scan.name} has empty rows: {error.path}", Remarks((), (error.explanation,)), 2)
    return list(profile_rows(results, recipe))


def _file_names(given: Any, name: str) -> list[str]:
    files = list(given) if isinstance(given, list | tuple) else [given]
    if not files or not all(isinstance(file, str | os.PathLike) for file in files):
        raise InputError(f"The {name} is not a file name or a list of them.", "Give the name of each file.")
    return list(map(os.fspath, files))
