"""Saving the active scan's gradient table as it is read now, with any flip or other correction applied."""

from __future__ import annotations

from pathlib import Path

from odfviewer.core.errors import InputError
from odfviewer.datasets.dataset import Dataset, RawScan
from odfviewer.io.gradients.writing import table_files, write_table
from odfviewer.io.sidecar import stem_of
from odfviewer.ui.jobs.queue import Job, JobKind
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets import file_dialogs

_KINDS = "FSL pair (*.bvec);;MRtrix3 table (*.b)"


def ask_to_save_table(workspace: Workspace) -> None:
    opened = workspace.state.current if workspace.state.fields else None
    if opened is None or opened.dataset.scan is None or (raw := opened.dataset.raw) is None or not opened.spec.is_file:
        raise InputError("The active field has no gradient table to save.", "Open a scan from a file.")
    dataset, name = opened.dataset, f"{stem_of(Path(opened.spec.input))}_corrected"
    if not (chosen := file_dialogs.ask_save(workspace.window, "Save the gradient table", name, _KINDS)):
        return
    path = Path(chosen)
    _check_free(path, dataset)
    saved = f"Saved {' and '.join(file.name for file in table_files(path))}"
    job = Job("Saving the table", lambda _: _save(path, raw, dataset.input), kind=JobKind.EXPORT)
    job.done = lambda _: workspace.message.emit(saved)
    workspace.jobs.submit(f"table {path}", job)


def _check_free(path: Path, dataset: Dataset) -> None:
    """Refuse to replace an input, or the other file of a pair, about which the file dialog has not asked."""
    inputs = [name for name in (dataset.input, dataset.used.bval, dataset.used.bvec, dataset.used.grad) if name]
    for file in filter(Path.exists, table_files(path)):
        if any(Path(name).exists() and file.samefile(name) for name in inputs):
            raise InputError("The scan is read with this file, so it is not replaced.", "Choose another name.", file)
        if file != path:
            raise InputError("The pair's other file exists already.", "Choose another name, or remove it.", file)


def _save(path: Path, raw: RawScan, input: str) -> None:
    if missing := raw.source.volume_count - len(raw.volumes):
        cause = f"{missing} of its volumes have no gradient direction, so a table would not match the image."
        raise InputError(cause, "Remove those volumes from the image first.", input)
    write_table(path, raw.gradients, raw.source.to_world("fsl"))
