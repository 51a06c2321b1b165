"""Recording which parts of a state a picture reads, so that it is drawn again only when one of those changes.

A picture is drawn from a *watched* copy of the state, which notes each attribute that is read. No list of a
picture's inputs is kept by hand, so none can be incomplete.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from odfviewer.core.parallel import Progress
from odfviewer.scene.cache.derived import SlowResult, derived, drawing


class Watchable(Protocol):
    """A frozen dataclass with a `replace` method, whose reads can be recorded. In the program that is `State`."""

    WATCHED_BY_SETTING: ClassVar[tuple[str, ...]]  # its groups of settings, in which each setting is noted by itself

    def differs(self, other: Any, *names: str) -> bool: ...


T = TypeVar("T")
S = TypeVar("S", bound=Watchable)


@dataclass(frozen=True, eq=False)
class Reads:
    """The parts of `state` that a picture was made from, and the slow results that it did without."""

    state: Any
    names: set[str]
    missed: list[SlowResult[Any]]

    def hold_for(self, state: Watchable) -> bool:
        """Whether that picture is also the picture of `state`."""
        if any(result.is_ready for result in self.missed):
            return False
        return state is self.state or not self.state.differs(state, *self.names)

    def moved_to(self, state: Watchable) -> Reads:
        """The same record, for a state for which it holds. That lets the old state's fields and layers go."""
        return Reads(state, self.names, self.missed)


@contextmanager
def watching(state: S, progress: Progress | None) -> Iterator[tuple[S, Reads]]:
    """Yield a state to draw from, and the record of what is read of it. For `progress`, see `derived.drawing`."""
    with drawing(progress) as missed:
        reads = Reads(state, set(), missed)
        yield _watch(state, reads.names), reads


@dataclass(frozen=True, eq=False)
class Kept(Generic[T]):
    """A part of a picture, with the `arguments` and the parts of the state that it was made from."""

    value: T
    arguments: tuple[Any, ...]
    reads: Reads


def keep(
    last: Kept[T] | None, progress: Progress, make: Callable[..., T], state: Watchable, *arguments: Any
) -> Kept[T]:
    """Reuse the `last` result if nothing that it read has changed, or else call `make(state, *arguments)`."""
    if last is not None and last.arguments == arguments and last.reads.hold_for(state):
        return Kept(last.value, arguments, last.reads.moved_to(state))
    with watching(state, progress) as (watched, reads):
        return Kept(make(watched, *arguments), arguments, reads)


def cached_while_drawing(function: Callable[..., T]) -> Callable[..., T]:
    """Decorate a function of a state that one picture calls repeatedly, so that it runs once for that picture."""
    kept = derived(2)(function)
    return lambda state, *arguments: (kept if isinstance(state, _Watched) else function)(state, *arguments)


class _Watched:
    """The base of watched copies. Each is also an instance of the class that it stands for, and behaves like one.

    Its `replace` method gives a watched copy again. Whatever else copies it, such as `dataclasses.replace`, `asdict`
    or `pickle`, counts as a read of all that was copied.
    """

    _original: Any
    _names: set[str]  # where reads are noted
    _prefix: str  # of those names, as in "display."

    def replace(self, **changes: Any) -> Any:
        plain = {name: value._original if isinstance(value, _Watched) else value for name, value in changes.items()}
        return _watch(self._original.replace(**plain), self._names, self._prefix)

    def __reduce_ex__(self, protocol: Any) -> Any:
        self._names.update(self._prefix + field.name for field in fields(self._original))
        return _same, (self._original,)


def _same(value: T) -> T:
    return value


def _watch(original: Any, names: set[str], prefix: str = "") -> Any:
    """A watched copy of `original`, which adds to `names` the `prefix` and name of each field that is read."""
    if isinstance(original, _Watched):
        original = original._original
    watched: Any = object.__new__(_watched_class(original.__class__, prefix))
    own = vars(watched)
    own.update(vars(original), _original=original, _names=names, _prefix=prefix)
    own.pop("_derived", None)  # a result that was kept for the original would hide what it had read
    for group in getattr(original, "WATCHED_BY_SETTING", ()):
        own[group] = _watch(own[group], names, f"{group}.")
    return watched


@cache
def _watched_class(original: Any, prefix: str) -> type:
    groups = getattr(original, "WATCHED_BY_SETTING", ())
    noted = {field.name: prefix + field.name for field in fields(original) if field.name not in groups}
    stored = object.__getattribute__

    def note_and_get(self: Any, name: str) -> Any:
        if name in noted:
            stored(self, "_names").add(noted[name])
        return stored(self, name)

    members = {
        "__getattribute__": note_and_get,
        "__class__": property(lambda _: original),  # dataclasses compare, print and replace by this
        "__new__": lambda _, *arguments, **options: original(*arguments, **options),  # for class methods
    }
    return type(f"Watched{original.__name__}", (_Watched, original), members)
