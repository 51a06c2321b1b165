"""Following the lobes of the selected voxel, tracking from a region, and keeping or saving the tracks."""

from __future__ import annotations

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.io.layers.streamline_writing import write_streamlines
from odfviewer.scene.cache.derived import drawing
from odfviewer.scene.edits.layer_edits import add_layers, remove_layer, set_layer, set_layers
from odfviewer.scene.layers.tracks import FROM_REGION, TrackLayer
from odfviewer.ui.commands.exporting import start_export
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets import file_dialogs

_FILTER = "MRtrix (*.tck);;TrackVis (*.trk);;TRX (*.trx)"


def toggle_tracks(workspace: Workspace, source: str) -> None:
    """Show the layer `source`, "track:voxel" or "track:region", or take it away if it is on show."""
    state, edit = workspace.state, workspace.scene.edit
    for index, layer in enumerate(state.layers):
        if isinstance(layer, TrackLayer) and layer.source == source and layer.follows:
            if layer.settings.visible and layer == _new_layer(source):
                edit(remove_layer, index)
            else:  # hidden, so that the user's settings are not lost
                edit(set_layer, index, visible=not layer.settings.visible)
            return
    edit(add_layers, [_new_layer(source)])


def _new_layer(source: str) -> TrackLayer:
    return TrackLayer(source).with_settings(color="direction" if source == FROM_REGION else "lobe")


def keep_tracks(workspace: Workspace, layer: TrackLayer) -> None:
    """Make a layer of tracks stay where it starts now."""
    state = workspace.state
    try:
        kept = layer.kept(state)
    except InputError as error:
        workspace.show_error(error)
        return
    workspace.scene.edit(set_layers, [kept if other is layer else other for other in state.layers])


def ask_to_save_tracks(workspace: Workspace, layer: TrackLayer) -> None:
    state = workspace.state
    try:
        layer.require_start(state)
    except InputError as error:
        workspace.show_error(error)
        return
    if not (path := file_dialogs.ask_save(workspace.window, "Save the tracks", "tracks", _FILTER)):
        return

    def write(progress: Progress) -> None:
        with drawing(progress):
            tracks = layer.compute(state)
        if not len(tracks):
            raise InputError("No streamline was found, so nothing was saved.", "Lower the cutoff, under More.")
        write_streamlines(path, tracks, state.grid.shape, state.grid.affine)

    start_export(workspace, path, write)
