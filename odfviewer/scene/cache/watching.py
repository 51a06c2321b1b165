"""Noting what a picture reads of a state, so that no list of its inputs is kept by hand."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar, cast

from odfviewer.core.parallel import Progress
from odfviewer.core.settings import Settings
from odfviewer.scene.cache.derived import SlowResult, derived, drawing
from odfviewer.scene.model.state import State

T = TypeVar("T")

_PARTS = frozenset(field.name for field in fields(State))
_READ_BY_SETTING = ("display", "figure")


@dataclass(frozen=True, eq=False)
class Reads:
    """The parts of `state` that a picture was made from, and the slow results that it did without."""

    state: State
    names: set[str]
    missed: list[SlowResult[Any]]

    def hold_for(self, state: State) -> bool:
        """Whether that picture is also the picture of `state`."""
        if any(result.is_ready for result in self.missed):
            return False
        return state is self.state or not self.state.differs(state, *self.names)

    def moved_to(self, state: State) -> Reads:
        """The same record, for a state for which it holds. That lets the old state's fields and layers go."""
        return Reads(state, self.names, self.missed)


@contextmanager
def watching(state: State, progress: Progress | None) -> Iterator[tuple[State, Reads]]:
    """Yield a state to draw from, and the record of what is read of it. For `progress`, see `derived.drawing`."""
    with drawing(progress) as missed:
        reads = Reads(state, set(), missed)
        yield _WatchedState.of(state, reads.names), reads


@dataclass(frozen=True, eq=False)
class Kept(Generic[T]):
    """A value that was made from a state and some further `arguments`."""

    value: T
    arguments: tuple[Any, ...]
    reads: Reads


def keep(last: Kept[T] | None, progress: Progress, make: Callable[..., T], state: State, *arguments: Any) -> Kept[T]:
    """`make(state, *arguments)`, unless the `last` result still holds."""
    if last is not None and last.arguments == arguments and last.reads.hold_for(state):
        return Kept(last.value, arguments, last.reads.moved_to(state))
    with watching(state, progress) as (watched, reads):
        return Kept(make(watched, *arguments), arguments, reads)


def cached_while_drawing(function: Callable[..., T]) -> Callable[..., T]:
    """For a function of a state, which one picture calls more than once with the same arguments."""
    kept = derived(2)(function)
    return lambda state, *arguments: (kept if isinstance(state, _WatchedState) else function)(state, *arguments)


class _WatchedState(State):
    """States that are made from it by `replace` are watched too."""

    @classmethod
    def of(cls, state: State, names: set[str], **changes: Any) -> _WatchedState:
        watched = object.__new__(cls)
        stored = vars(state)
        vars(watched).update({name: stored[name] for name in _PARTS}, **changes, _names=names)
        return watched

    def __getattribute__(self, name: str) -> Any:
        value = object.__getattribute__(self, name)
        if name in _PARTS:
            names = object.__getattribute__(self, "_names")
            if name in _READ_BY_SETTING:
                return _WatchedSettings(value, name, names)
            names.add(name)
        return value

    def replace(self, **changes: Any) -> State:
        assert changes.keys() <= _PARTS, changes.keys() - _PARTS
        plain = {
            name: value.settings if isinstance(value, _WatchedSettings) else value for name, value in changes.items()
        }
        return _WatchedState.of(self, vars(self)["_names"], **plain)


class _WatchedSettings:
    """Notes each setting that is read. Any other use of the group counts as a read of all of it."""

    def __init__(self, settings: Settings, group: str, names: set[str]) -> None:
        self.settings, self._group, self._names = settings, group, names

    def __getattr__(self, name: str) -> Any:
        self._names.add(f"{self._group}.{name}" if name in self.settings.table() else self._group)
        return getattr(self.settings, name)

    def replace(self, **changes: Any) -> Settings:
        return cast(Settings, _WatchedSettings(self.settings.replace(**changes), self._group, self._names))

    def __eq__(self, other: object) -> bool:
        self._names.add(self._group)
        return self.settings == other

    def __hash__(self) -> int:
        raise TypeError("Give a derived value the settings that it uses, and not their whole group.")
