"""How many of a layer's streamlines follow each lobe of a voxel, as a key and in words."""

from __future__ import annotations

import numpy as np

from odfviewer.scene.layers.tracks import TrackLayer, lobe_directions
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import ColorScale
from odfviewer.scene.results.streamlines.tracts import shown_streamlines


def lobe_counts(state: State, layer: Layer) -> dict[int, int]:
    """The number of streamlines by lobe, with 0 last for those that follow none. Call it off the GUI thread.

    It is empty unless the layer is coloured by lobe. Of tracks, only the lobes that were followed are listed.
    """
    if not layer.has_streamlines or layer.settings.color != "lobe" or layer.problem(state, state.active):
        return {}
    if (lobes := shown_streamlines(state, layer).lobes) is None:
        return {}
    if isinstance(layer, TrackLayer):
        numbers = layer.lobe_numbers(state, state.active)
    else:
        numbers = [*range(1, len(lobe_directions(state, state.active, state.selection)) + 1), 0]
    return {number: int(np.count_nonzero(lobes == number)) for number in numbers}


def lobe_key(state: State, layer: Layer) -> ColorScale | None:
    """The key to the colours of a layer that is coloured by lobe, with the counts. `low` is its first lobe."""
    if not (counts := lobe_counts(state, layer)):
        return None
    names = tuple(f"{f'Lobe {number}' if number else 'None'}: {count:,}" for number, count in counts.items())
    label = f"Streamlines of {layer.name}" if layer.is_file else layer.name
    return ColorScale(label, next(iter(counts)), max(counts), "lobes", names)


def lobe_sentence(state: State, layer: Layer) -> str:
    """The counts of `lobe_counts` as a sentence without its full stop, which names any lobe that has none."""
    if not (counts := lobe_counts(state, layer)) or (layer.is_file and not any(counts.values())):
        return ""
    parts = [f"{count:,} along {f'lobe {n}' if n else 'no lobe'}" for n, count in counts.items() if count or not n]
    unused = [str(number) for number, count in counts.items() if number and not count]
    sentences = [f"{layer.name}: {', '.join(parts)}"] if parts else []
    return ". ".join(sentences + [f"No streamline follows lobe {' or '.join(unused)}"] * bool(unused))
