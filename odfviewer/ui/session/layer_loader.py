"""Adding and changing layers, and loading regions, where that needs a file to be read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from odfviewer.core.parallel import Progress, part_of
from odfviewer.scene.edits import document_edits, layer_edits
from odfviewer.scene.edits.layer_regions import regions_of_layer
from odfviewer.scene.layers.table import Contents, layer_of, read_layers
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.regions import Region, read_regions
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import check_placement
from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.widgets import messages


class LayerLoader:
    """Reads the files on a worker, and then edits the scene."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    def add(self, layers: Sequence[Layer]) -> None:
        self._read(layers[0].source, lambda _: layers, layer_edits.add_layers)

    def add_files(self, paths: Sequence[str], on_top: bool = False) -> None:
        """Add each file as the kind of layer that suits it. `on_top` puts an image over a crossing map too."""

        def added(state: State, layers: Sequence[Layer], contents: Contents) -> State:
            state = layer_edits.add_layers(state, layers, contents)
            return layer_edits.set_map(state, "image") if on_top else state

        self._read(paths[0], lambda progress: [layer_of(path, progress=progress) for path in paths], added)

    def replace(self, old: Layer, new: Layer) -> None:
        """Replace a layer with one whose files must be read. Other changes use `layer_edits.set_layer`."""

        def replaced(state: State, _: Sequence[Layer], contents: Contents) -> State:
            return layer_edits.set_layers(state, [new if layer == old else layer for layer in state.layers], contents)

        self._read(new.source, lambda _: [new], replaced)

    def make_regions(self, layer: Layer) -> None:
        workspace, state = self.workspace, self.workspace.state

        def done(regions: tuple[Region, ...]) -> None:
            if document_edits.same_grid(workspace.state, state.fields):
                workspace.scene.edit(document_edits.add_regions, regions)

        workspace.jobs.submit("regions", Job("Making regions", lambda _: regions_of_layer(state, layer), done))

    def load_regions(self, path: str) -> None:
        fields = self.workspace.state.fields
        said: list[str] = []

        def done(regions: Sequence[Region]) -> None:
            if document_edits.same_grid(self.workspace.state, fields):
                self.workspace.scene.edit(document_edits.add_regions, regions)
                if said:
                    messages.show_notes(self.workspace.window, said)

        self.workspace.jobs.submit(
            "regions", Job("Reading the regions", lambda _: read_regions(path, fields[0].field, said), done)
        )

    def _read(
        self,
        path: str,
        find: Callable[[Progress], Sequence[Layer]],
        change: Callable[[State, Sequence[Layer], Contents], State],
    ) -> None:
        workspace, state = self.workspace, self.workspace.state

        def work(progress: Progress) -> tuple[Sequence[Layer], Contents]:
            layers = find(part_of(progress, 0, 0.3))
            contents = read_layers(layers, part_of(progress, 0.3, 1), state.contents)
            check_placement(layer_edits.set_layers(state, layers, contents), progress)
            return layers, contents

        def done(result: tuple[Sequence[Layer], Contents]) -> None:
            if workspace.state.fields:
                workspace.scene.edit(change, *result)

        def failed(error: Exception) -> None:
            workspace.specs_changed.emit()  # the controls go back to what is shown
            workspace.show_error(error)

        job = Job(f"Reading {Path(path).name}", work, done, failed, workspace.specs_changed.emit)
        workspace.jobs.submit(f"layer {path}", job)
