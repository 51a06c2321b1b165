"""Messages that know which settings they name, so that the command line, Python and the window each spell them.

Write a setting in braces, as its flag, and pass all other varying text for `{}`:

    phrase("For SH, give {--content sh}.")          # Python: content="sh". The window: “Content: SH”.
    phrase("Give {--shell} one of {}.", shells)
    phrase("Give the voxel size{(--voxel-size)}.")  # " (--voxel-size)", which the window leaves out
    "Give " + mention("sphere", denser) + "."       # for a name or value that varies

The result is a `str` that holds the command line's wording and no marker, so it can be printed or stored as it is.
`+`, `join_messages`, `phrase` and pickling keep its settings. An f-string or `str.join` keeps only that wording.
"""

from __future__ import annotations

import string
from collections.abc import Callable, Iterable
from typing import NamedTuple, Self


class Mention(NamedTuple):
    """A setting that a message names."""

    name: str  # as in its table, with `_`
    value: str | float | None = None
    is_aside: bool = False  # in brackets, after words that already say what it is
    shell_word: str | None = None  # the value, if the shell needs it quoted

    def as_flag(self) -> str:
        flag = "--" + self.name.replace("_", "-")
        return self._placed(flag if self.value is None else f"{flag} {self.shell_word or self.value_text}")

    def as_keyword(self) -> str:
        value = f'"{self.value}"' if isinstance(self.value, str) else self.value_text
        return self._placed(self.name if self.value is None else f"{self.name}={value}")

    @property
    def value_text(self) -> str:
        return f"{self.value:g}" if isinstance(self.value, float) else str(self.value)

    def _placed(self, text: str) -> str:
        return f" ({text})" if self.is_aside else text


class Wordings(NamedTuple):
    """A part of a message that is worded outright for each side, such as advice that only one of them can follow."""

    command_line: str
    python: str
    window: str


class Message(str):
    """The `parts` one after another, as the command line says them."""

    parts: tuple[str | Mention | Wordings, ...]

    def __new__(cls, *parts: str | Mention | Wordings) -> Self:
        flat = tuple(one for part in parts for one in (part.parts if isinstance(part, Message) else [part]))
        message = super().__new__(cls, _spelled(flat, Mention.as_flag, lambda each: each.command_line))
        message.parts = flat
        return message

    def __add__(self, other: str) -> Message:
        return Message(self, other)

    def __radd__(self, other: str) -> Message:
        return Message(other, self)


def mention(name: str, value: str | float | None = None) -> Message:
    """The setting `name`, with `value` if one is given, as a part of a message."""
    return Message(Mention(name, value))


def phrase(template: str, *texts: object) -> Message:
    """A message from a literal `template`, with a setting for each `{--flag}` and one of `texts` for each `{}`."""
    parts: list[str | Mention | Wordings] = []
    remaining = iter(texts)
    for literal, field, _, _ in string.Formatter().parse(template):
        parts.append(literal)
        if field:
            flag, _, value = field.strip("()").partition(" ")
            parts.append(Mention(flag.removeprefix("--").replace("-", "_"), value or None, field.startswith("(")))
        elif field is not None:
            text = next(remaining)
            parts.append(text if isinstance(text, str | Wordings) else str(text))
    return Message(*parts)


def join_messages(separator: str, texts: Iterable[str]) -> Message:
    """As `separator.join(texts)`, but the settings that they name are kept."""
    return Message(*[part for text in texts for part in (separator, text)][1:])


def uncapitalised(text: str) -> Message:
    """`text` with a small first letter, to follow other words."""
    first, *rest = [part for part in Message(text).parts if part] or [""]
    return Message(first[:1].lower() + first[1:] if isinstance(first, str) else first, *rest)


def settings_named(text: str) -> tuple[str, ...]:
    """The names of the settings that `text` mentions, in order."""
    return tuple(dict.fromkeys(part.name for part in Message(text).parts if isinstance(part, Mention)))


def in_python_words(text: str) -> str:
    """`text` with each setting as a keyword argument."""
    return _spelled(Message(text).parts, Mention.as_keyword, lambda each: each.python)


def with_labels(text: str, label: Callable[[Mention], str]) -> str:
    """`text` as the window says it, with each setting as `label` gives it."""
    return _spelled(Message(text).parts, label, lambda each: each.window)


def _spelled(
    parts: Iterable[str | Mention | Wordings], spell: Callable[[Mention], str], pick: Callable[[Wordings], str]
) -> str:
    return "".join(
        spell(part) if isinstance(part, Mention) else pick(part) if isinstance(part, Wordings) else part
        for part in parts
    )
