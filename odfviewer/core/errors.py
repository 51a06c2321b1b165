"""The exceptions that are not bugs, and the warnings."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from odfviewer.core.messages import Message, in_python_words, join_messages, settings_named


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the file, the cause and the fix.

    A cause or fix that names a setting is written with `core.messages.phrase`, so that each side can spell it.
    """

    def __init__(self, cause: str, fix: str = "", path: str | os.PathLike[str] | None = None) -> None:
        super().__init__(cause, fix, path)
        self.cause = cause
        self.fix = fix
        self.path = None if path is None else os.fspath(path)
        self.settings = settings_named(self.explanation)  # the names of those that it is about

    @property
    def explanation(self) -> Message:
        """The cause and the fix, without the file."""
        return join_messages(" ", filter(None, [self.cause, self.fix]))

    def reword(self, spell: Callable[[str], str]) -> None:
        """Pass the cause and the fix through `spell`, in place."""
        self.cause, self.fix = spell(self.cause), spell(self.fix)
        self.args = (self.cause, self.fix, *self.args[2:])

    def __str__(self) -> str:
        message = f"{self.cause} {self.fix}".strip()
        return message if self.path is None else f"{self.path}: {message}"

    def about(self, path: str | os.PathLike[str]) -> InputError:
        """The same error with its file named, for errors raised by layers that know no files."""
        return self if self.path is not None else InputError(self.cause, self.fix, path)


class InputWarning(UserWarning):
    """An input was opened, but there is reason to doubt that it was read rightly."""


class InputNote(InputWarning):
    """What was chosen, assumed or repaired while an input was opened. Ignoring these leaves the doubts."""


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""


@contextmanager
def errors_in_python_words() -> Iterator[None]:
    """Spell settings as keywords in each `InputError` that leaves the block. It is for the public functions."""
    try:
        yield
    except InputError as error:
        error.reword(in_python_words)
        raise
