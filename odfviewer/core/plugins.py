"""A user's own function as a method or a measure: calling it, checking what it returns, and telling of its failures.

`workflows/plugins.py` loads plug-ins and enters them in the tables.
"""

from __future__ import annotations

import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import Cancelled, InputError, InputWarning

Listener = Callable[[str, str], None]  # takes the plug-in's name and the message, on any thread

_listeners: list[Listener] = []


@dataclass(frozen=True, eq=False)
class Plugin:
    kind: str  # "method" or "measure"
    name: str
    function: Callable[..., Any]
    unit: str = ""
    file: str | None = None  # the absolute path, if `--plugin` loaded it
    identity: str = ""  # the same in every process that has this very function

    def call(self, shape: tuple[int, ...], *arrays: np.ndarray) -> np.ndarray:
        """The function's result for copies of `arrays`, as float32 of `shape`. Anything else is an `InputError`."""
        try:
            with np.errstate(all="ignore"):
                result = self.function(*(np.array(array, np.float64) for array in arrays))
                values = np.asarray(result)
        except Cancelled:
            raise
        except (Exception, SystemExit) as error:
            source = getattr(getattr(self.function, "__code__", None), "co_filename", self.file)
            raise self.error(f"raised {describe_exception(error, source)}") from error
        if values.dtype.kind not in "biuf":
            raise self.error(f"returned {'None' if result is None else values.dtype.name}, not real numbers")
        if values.shape != shape:
            raise self.error(f"returned an array of shape {values.shape}, where {shape} is needed")
        with np.errstate(over="ignore"):
            return values.astype(np.float32)

    def error(self, what: str, fix: str = "Correct its function.") -> InputError:
        return InputError(f"The plug-in {self.kind} {self.name} {what}.", fix)


def describe_exception(error: BaseException, file: str | None) -> str:
    """The exception's kind and text on one line, with the last line of `file` that led to it."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    text = " ".join(str(error).split()).removesuffix(".")
    place = f" (line {lines[-1]} of {Path(file).name})" if file and lines else ""
    return f"{type(error).__name__}{': ' * bool(text)}{text}{place}"


def report_failure(name: str, message: str) -> None:
    """Tell of a plug-in's failure that stops no other work. With no listener, it is a warning."""
    listeners = list(_listeners)
    for listener in listeners:
        listener(name, message)
    if not listeners:
        warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def hearing_failures(first_heard: Callable[[str], None] = lambda message: None) -> Iterator[dict[str, str]]:
    """Collect the first failure of each plug-in in this process, by name, and pass its message to `first_heard`."""
    heard: dict[str, str] = {}

    def listen(name: str, message: str) -> None:
        if name not in heard and heard.setdefault(name, message) is message:
            first_heard(message)

    with listening(listen):
        yield heard


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Pass every failure of a plug-in in this process to `listener`."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
