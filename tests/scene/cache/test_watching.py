"""A watched state behaves like a plain one, and no way of reading it goes unnoticed."""

import copy
import dataclasses
import pickle

import pytest

from odfviewer.scene.cache.watching import watching
from odfviewer.scene.model.settings import DisplaySettings
from odfviewer.scene.model.state import State

STATE = State(display=DisplaySettings(glyph_size=2), pins=((1, 2, 3),))
OTHER_SIZE = STATE.replace(display=DisplaySettings(glyph_size=3))
USES = {
    "replace": lambda state: dataclasses.replace(state, pair=1).display.glyph_size,
    "replace settings": lambda state: dataclasses.replace(state.display, glyphs="none"),
    "own replace": lambda state: state.replace(display=state.display.replace(glyphs="none")).display.glyph_size,
    "asdict": dataclasses.asdict,
    "asdict of settings": lambda state: dataclasses.asdict(state.display),
    "to_dict": lambda state: state.display.to_dict(),
    "from_dict": lambda state: state.display.from_dict(state.display.changed()),
    "equality": lambda state: (state.display == STATE.display, STATE.display.__eq__(state.display)),
    "hash": lambda state: hash(state.display),
    "repr": repr,
    "copy": lambda state: copy.copy(state).display.glyph_size,
    "pickle": lambda state: pickle.loads(pickle.dumps(state.display)),
    "document": lambda state: state.document.display.glyph_size,
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_each_use_gives_the_plain_result_and_is_noted(use):
    with watching(STATE, None) as (watched, reads):
        assert isinstance(watched, State) and isinstance(watched.display, DisplaySettings)
        result = use(watched)
    assert not reads.hold_for(OTHER_SIZE)
    assert result == use(STATE)


def test_the_replace_method_reads_nothing_and_keeps_watching():
    with watching(STATE, None) as (watched, reads):
        changed = watched.replace(pair=1, display=watched.display.replace(glyphs="none"))
        assert reads.names == set()
        assert (changed.pins, changed.display.glyphs) == (STATE.pins, "none")
    assert reads.names == {"pins", "display.glyphs"} and reads.hold_for(OTHER_SIZE)
