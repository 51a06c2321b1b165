"""How a setting is declared. Its widget, its flag and its scene-file entry all derive from the declaration."""

from __future__ import annotations

import dataclasses
import math
import numbers
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Self

from odfviewer.core.errors import InputError
from odfviewer.core.messages import Message, Wordings

Kind = Literal["bool", "int", "float", "choice", "text", "path"]
Choices = Sequence[str] | Mapping[str, str] | Callable[[], Mapping[str, str]]  # a mapping gives each value its label


@dataclass(frozen=True)
class Setting:
    """One row of a settings table. A default of None means that the program decides; `unset` is its name."""

    kind: Kind
    default: Any
    label: str
    help: str
    limits: tuple[float, float] | None = None
    step: float | None = None
    choices: Mapping[str, str] = dataclasses.field(default_factory=dict)  # value: label
    unit: str = ""
    unset: str = "automatic"
    name: str = ""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def checked(self, value: Any) -> Any:
        """`value` in the setting's own type, or an `InputError` that says what is allowed."""
        if value is None and self.default is None:
            return None
        if self.kind == "bool" and type(value).__name__ == "bool":  # NumPy's too
            return bool(value)
        if self.kind == "choice" and str(value) in self.choices:
            return str(value)
        if self.kind == "path" and self.limits and isinstance(value, str):
            with suppress(ValueError):
                value = float(value)
        if self.kind in ("text", "path") and isinstance(value, str | os.PathLike):
            return os.fspath(value)
        if self.limits and isinstance(value, numbers.Real) and not isinstance(value, bool):
            inside = self.limits[0] <= value <= self.limits[1]  # type: ignore[operator]
            if inside and self.kind != "int":
                return float(value)
            if inside and value == math.floor(value):
                return math.floor(value)
        shown = "an array" if getattr(value, "ndim", 0) else repr(value)
        name = Wordings(f"{self.name} ({self.flag})", self.name, self.label)
        error = InputError(Message(name, f" cannot be {shown}."), f"Give {self._allowed()}.")
        error.settings = (self.name,)
        raise error

    def is_file(self, value: Any) -> bool:
        """Whether `value` names a file. A "path" setting with `limits` also takes a number in place of one."""
        return self.kind == "path" and isinstance(value, str)

    def _allowed(self) -> str:
        if self.kind == "path" and self.limits:
            return "a file name, or a number above 0"
        if self.limits:
            number = "a whole number" if self.kind == "int" else "a number"
            return f"{number} from {self.limits[0]:g} to {self.limits[1]:g}"
        if self.kind == "choice":
            return "one of " + ", ".join(self.choices)
        return {"bool": "true or false", "text": "text", "path": "a file name"}[self.kind]


class _LiveChoices(Mapping[str, str]):
    """Choices that are looked up at each use, so that a method or a measure can be added after import."""

    def __init__(self, look_up: Callable[[], Mapping[str, str]]) -> None:
        self._look_up = look_up

    def __getitem__(self, value: str) -> str:
        return self._look_up()[value]

    def __iter__(self) -> Iterator[str]:
        return iter(self._look_up())

    def __len__(self) -> int:
        return len(self._look_up())


def setting(kind: Kind, default: Any, label: str, help: str, *, choices: Choices = (), **details: Any) -> Any:
    """Declare a field of a `Settings` dataclass. Give `choices` as a function if they come from a table that grows."""
    labels: Mapping[str, str]
    if callable(choices):
        labels = _LiveChoices(choices)
    else:
        labels = choices if isinstance(choices, Mapping) else {choice: choice for choice in choices}
    row = Setting(kind, default, label, help, choices=labels, **details)
    return dataclasses.field(default=default, metadata={"setting": row})


@dataclass(frozen=True)
class Settings:
    """An immutable, hashable group of settings, checked when made."""

    def __post_init__(self) -> None:
        for name, row in self.table().items():
            object.__setattr__(self, name, row.checked(getattr(self, name)))

    @classmethod
    def table(cls) -> dict[str, Setting]:
        if cls not in _tables:
            _tables[cls] = {
                field.name: dataclasses.replace(field.metadata["setting"], name=field.name)
                for field in dataclasses.fields(cls)
            }
        return _tables[cls]

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        for name in values.keys() - cls.table().keys():
            raise InputError(f"There is no setting {name!r}.", f"The settings are {', '.join(cls.table())}.")
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.table()}

    def changed(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        return {name: value for name, value in self.to_dict().items() if value != self.table()[name].default}

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)


_tables: dict[type, dict[str, Setting]] = {}
