"""The scene: the present state, and a signal when it changes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from psygnal import Signal

from odfviewer.scene.state import State


class Scene:
    """Views listen to `changed` (old state, new state) and make their changes through `edit`, never on each other."""

    changed = Signal(State, State)

    def __init__(self, state: State | None = None) -> None:
        self.state = state or State()

    def edit(self, change: Callable[..., State], *arguments: Any, **options: Any) -> None:
        """Apply a function of `scene.edits`."""
        old, self.state = self.state, change(self.state, *arguments, **options)
        if self.state is not old:
            self.changed.emit(old, self.state)

    def update(self, **changes: Any) -> None:
        """Set attributes of the state on which no other depends."""
        if any(getattr(self.state, name) != value for name, value in changes.items()):
            self.edit(State.replace, **changes)
