"""What goes wrong while a file is read."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from odfviewer.core.doubt import Doubt as Doubt
from odfviewer.core.errors import Cancelled, InputError

COPY_AGAIN = "Copy or export it again."


class ChoiceNeeded(InputError):
    """The input can be opened once the user has answered a question.

    `options` are ready answers: a label, and the changes to `InputSettings` that it stands for.
    `ask_for` names the settings that would also solve it.
    """

    def __init__(
        self,
        cause: str,
        fix: str = "",
        path: str | os.PathLike[str] | None = None,
        options: Sequence[tuple[str, dict[str, Any]]] = (),
        ask_for: Sequence[str] = (),
    ) -> None:
        super().__init__(cause, fix, path)
        self.options = list(options)
        self.ask_for = tuple(ask_for)


class HoldsPeaks(ChoiceNeeded):
    """The image holds peaks, three volumes each. They can be shown, but there is no ODF to measure."""


class FileChanged(InputError):
    """The file at `path` was written again while it was open, so what is not yet read of it is lost."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__("It changed on disk while it was open.", "Open it again, once it is completely written.", path)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path,)


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Name `path` in errors that name no file yet, and explain the system's refusals to read it."""
    try:
        yield
    except InputError as error:
        if error.path is None:
            error.path = os.fspath(path)
        raise
    except (FileNotFoundError, NotADirectoryError) as error:
        if os.path.islink(missing := error.filename or path):  # noqa: PTH114 (Path raises at odd names)
            fix = "Restore that file. In a DataLad dataset, fetch it with datalad get."
            raise InputError("It is a link to a file that is not there.", fix, missing) from error
        raise InputError("There is no such file.", "Check its name and folder.", missing) from error
    except OSError as error:
        cause = f"It cannot be read: {error.strerror or error}."
        raise InputError(cause, "Check that it is a file that you may read.", error.filename or path) from error
    except MemoryError as error:
        fix = "Save it as an uncompressed .nii or .mif, which is read piece by piece."
        raise InputError("It does not fit in memory.", fix, path) from error


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Guard a call into another library's parser, which may raise anything at a damaged file."""
    try:
        yield
    except (InputError, Cancelled, MemoryError):
        raise
    except Exception as error:  # its message may quote the header, which may name a patient
        raise InputError(f"It is damaged, cut short or not {kind}.", COPY_AGAIN) from error
