"""What commands, figures and the window say about the layers."""

from __future__ import annotations

from odfviewer.scene.state import State


def layer_notes(state: State) -> dict[str, tuple[str, ...]]:
    """By file name, whole sentences on what was assumed or repaired. Layers with none are left out."""
    files = (layer for layer in state.layers if layer.is_file)
    return {layer.file_name: notes for layer in files if (notes := state.contents[layer.content_key].notes)}
