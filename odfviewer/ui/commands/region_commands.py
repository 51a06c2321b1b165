"""Making regions from values and from bundles, and saving them. The work runs off the GUI thread."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.io.layers.streamlines import streamline_batches
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.scene.edits import document_edits
from odfviewer.scene.edits.region_edits import apply_voxels
from odfviewer.scene.layers.streamlines import StreamlineLayer
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.regions.region_sources import bundle_voxels, values_on_grid, voxels_in_range
from odfviewer.scene.results.streamlines.tracts import all_shown_streamlines
from odfviewer.scene.saving.region_files import names_path, save_labels, save_mask
from odfviewer.ui.commands.exporting import start_export
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets import file_dialogs, messages

_IMAGE_FILTER = "NIfTI (*.nii.gz *.nii);;MRtrix (*.mif)"

_Found = tuple[np.ndarray, str]  # voxels (M, 3), and a name for them


def region_from_threshold(
    workspace: Workspace,
    source: str | Layer,
    low: float | None,
    high: float | None,
    connected: bool,
    supported: bool,
    mode: str,
) -> None:
    """Make a region of the voxels whose value lies between `low` and `high`.

    `source` is a measure's name or a layer. `connected` keeps only the part that holds the selected voxel, and
    `supported` only the crossings that pass the noise test. `mode` is one of `region_edits.MODES`.
    """
    label = _stem(source.file_name) if isinstance(source, Layer) else MEASURES[source].label
    if low is None and high is None:
        raise InputError("The range has no limit.", "Give a lowest value, a highest value, or both.")
    if connected and workspace.state.selection is None:
        raise InputError("No voxel is selected.", "Click a voxel of the part that you want.")
    limits = f"≤ {high:g}" if low is None else f"≥ {low:g}" if high is None else f"{low:g} to {high:g}"

    def find(state: State, progress: Progress) -> _Found:
        seed = state.selection if connected else None
        values = values_on_grid(state, source, progress, supported)
        return voxels_in_range(values, low, high, seed), f"{label} {limits}" + ", supported" * supported

    _make(workspace, f"Thresholding {label}", find, mode)


def region_from_bundle(workspace: Workspace, source: str | Layer, mode: str, least: int = 1) -> None:
    """Make a region of the voxels that at least `least` streamlines cross, of a file or of what a layer shows."""

    def find(state: State, progress: Progress) -> _Found:
        if not isinstance(source, Layer):
            return bundle_voxels(state, streamline_batches(source, progress), least), _stem(Path(source).name)
        name = _stem(source.name)
        if isinstance(source, StreamlineLayer) and not source.can_count_all(read := state.content_of(source)):
            name += f" ({len(read):,} of {read.total:,} streamlines)"
        return bundle_voxels(state, all_shown_streamlines(state, source, progress), least), name

    _make(workspace, "Following the streamlines", find, mode)


def _stem(file_name: str) -> str:
    return file_name.split(".")[0] or file_name


def _make(workspace: Workspace, label: str, find: Callable[[State, Progress], _Found], mode: str) -> None:
    asked = workspace.state

    def done(found: _Found) -> None:
        state, (voxels, name) = workspace.state, found
        if state.specs[0].input != asked.specs[0].input or not document_edits.same_grid(state, asked.fields):
            workspace.message.emit("The region was not made, as another image is open")
            return
        # If another region was chosen meanwhile, that is not the one to change.
        how = mode if state.chosen_region == asked.chosen_region else "new"
        workspace.scene.edit(apply_voxels, voxels, how, name)
        if len(workspace.state.regions) < len(state.regions):
            workspace.message.emit(f"Nothing was left of {state.regions[state.region].name}, so it was removed")
        elif region := workspace.state.chosen_region:
            workspace.message.emit(f"{region.name} has {len(region):,} voxels")

    workspace.jobs.submit(f"region {label}", Job(label, lambda progress: find(asked, progress), done))


def ask_to_save_mask(workspace: Workspace) -> None:
    state = _with_regions(workspace)
    region = state.regions[state.region]
    name = "_".join("".join(letter if letter.isalnum() else " " for letter in region.name).split()) or "region"
    if path := file_dialogs.ask_save(workspace.window, "Save the region as a mask", name, _IMAGE_FILTER):
        start_export(workspace, path, lambda progress: save_mask(path, region, state.grid, progress), _table_of(path))


def ask_to_save_labels(workspace: Workspace) -> None:
    state = _with_regions(workspace)
    if not (
        path := file_dialogs.ask_save(workspace.window, "Save all regions as a label image", "regions", _IMAGE_FILTER)
    ):
        return

    def done(shared: int) -> None:
        workspace.message.emit(f"Saved {Path(path).name} and {names_path(path).name}")
        if shared:
            cause = f"It was saved, but the regions overlap in {shared:,} of their voxels, and a voxel has one label."
            fix = "Each went to the smallest of its regions. To keep a region whole, save it as a mask."
            messages.show_error(workspace.window, InputError(cause, fix, path))

    start_export(
        workspace, path, lambda progress: save_labels(path, state.regions, state.grid, progress), _table_of(path), done
    )


def _table_of(image: str) -> list[Path]:
    try:
        return [names_path(image)]
    except InputError:  # the writer says what is wrong with the name
        return []


def _with_regions(workspace: Workspace) -> State:
    if not workspace.state.regions:
        raise InputError("There is no region.", "Paint one with the brush, or make one from a threshold or a bundle.")
    return workspace.state
