"""The exceptions that are not bugs, and the warnings."""

from __future__ import annotations

import os


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the file, the cause and the fix."""

    def __init__(self, cause: str, fix: str = "", path: str | os.PathLike[str] | None = None) -> None:
        super().__init__(cause, fix, path)
        self.cause = cause
        self.fix = fix
        self.path = None if path is None else os.fspath(path)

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
