"""Following the lobes of the selected voxel, tracking from a region, and keeping or saving the tracks."""

from __future__ import annotations

from collections.abc import Callable

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.io.layers.streamline_writing import write_streamlines
from odfviewer.scene.cache.derived import drawing
from odfviewer.scene.edits.layer_edits import add_layers, remove_layer, set_layer, set_layers
from odfviewer.scene.layers.tracks import FROM_REGION, FROM_VOXEL, TrackLayer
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


def toggle_profile(workspace: Workspace, reveal: Callable[[], None], is_closed: Callable[[], bool]) -> None:
    """Switch the profile of the chosen streamlines, or else of the highest. A closed panel is opened first."""
    state = workspace.state
    indices = [index for index, layer in enumerate(state.layers) if layer.has_streamlines]
    if not indices:
        fix = "Select a voxel and press T to follow its lobes, or open a .tck, .trk or .trx file."
        workspace.show_error(InputError("There is no bundle.", fix))
        return
    index = state.chosen_layer if state.chosen_layer in indices else indices[-1]
    if state.layers[index].settings.profile and is_closed():
        reveal()
    else:
        set_profile(workspace, index, not state.layers[index].settings.profile)


def set_profile(workspace: Workspace, index: int, is_on: bool) -> None:
    """Switch a layer's profile. Tracks then stay where they are, as a click on the curve selects another voxel."""
    state = workspace.state
    layer = state.layers[index].with_settings(profile=is_on)
    if is_on and isinstance(layer, TrackLayer) and layer.follows and layer.source == FROM_VOXEL:
        try:
            layer = layer.with_settings(lobe=layer.settings.lobe or state.clicked_lobe).kept(state)
        except InputError as error:
            workspace.show_error(error)
            return
    workspace.scene.edit(set_layers, [*state.layers[:index], layer, *state.layers[index + 1 :]])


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
