"""The scene: the present state, its history, and a signal when it changes."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from psygnal import Signal

from odfviewer.scene.edits import document_edits
from odfviewer.scene.edits.history import History
from odfviewer.scene.model.state import DOCUMENT_PARTS, Opened, State


class Scene:
    """The holder of the present `State` and its history.

    Views listen to `changed` (old state, new state) and make their changes through `edit`, never on each other.
    """

    changed = Signal(State, State)

    def __init__(self, state: State | None = None, drag: Callable[[], Hashable | None] = lambda: None) -> None:
        """`drag` names the drag that is under way, if there is one."""
        self.state = state or State()
        self.history = History(self.state.document)
        self.drag = drag

    def edit(self, change: Callable[..., State], /, *arguments: Any, **options: Any) -> None:
        """Apply a function of `scene.edits`. If it changes the document, that can be undone."""
        self.accept(change(self.state, *arguments, **options), self.drag())

    def accept(self, state: State, drag: Hashable | None) -> None:
        """Make `state` the present one, as an edit that belongs to `drag`."""
        if state.differs(self.state, *DOCUMENT_PARTS):
            self.history.record(state.document, drag)
        self._show(state)

    def update(self, **changes: Any) -> None:
        """Set attributes of the state on which no other depends."""
        if any(getattr(self.state, name) != value for name, value in changes.items()):
            self.edit(State.replace, **changes)

    def start(self, state: State) -> None:
        """Show another document, with a history of its own."""
        self.history = History(state.document)
        self._show(state)

    def go_to(self, position: int, opened: Opened | None = None) -> None:
        """Undo or redo to a step of the history. `opened` holds its files, unless they are those open now."""
        document = self.history.steps[position].document
        state = document_edits.restore(self.state, document, opened or self.state)
        self.history.go_to(position)
        self._show(state)

    def _show(self, state: State) -> None:
        old, self.state = self.state, state
        if state is not old:
            self.changed.emit(old, state)
