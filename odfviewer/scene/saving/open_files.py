"""The files that a scene was read from, which no export may replace."""

from __future__ import annotations

from collections.abc import Iterator

from odfviewer.scene.model.state import State


def open_files(state: State) -> Iterator[str]:
    """The files of every field and layer, shown or not. Some names may be of no file, as a sample's is."""
    for opened in state.fields:
        dataset = opened.dataset
        yield from filter(None, (dataset.input, opened.spec.transform))
        yield from (stamp.absolute for stamp in (*opened.stamps, *dataset.source.files))
        for settings in (dataset.settings, dataset.used):
            yield from (name for key, name in settings.changed().items() if settings.table()[key].is_file(name))
    for layer in state.layers:
        yield layer.source
        yield from layer.file_settings.values()
        if content := state.contents.get(layer.content_key):
            yield from (stamp.absolute for stamp in content.stamps)
