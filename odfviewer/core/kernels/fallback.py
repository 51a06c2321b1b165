"""Doing without compiled code that builds on internals of numba and llvmlite, which may change in any release."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TypeVar

import numpy as np

T = TypeVar("T")


def compiled_or_plain(work: str, load: Callable[[], T], plain: T, trial: Callable[[T], np.ndarray]) -> T:
    """What `load` imports, if its `trial` gives the result of `plain`. Otherwise `plain`, with a warning."""
    try:
        compiled = load()
        if np.allclose(trial(compiled), trial(plain)):
            return compiled
        cause = "a wrong result"
    except Exception as error:
        cause = type(error).__name__
    message = f"{work} runs more slowly, because its compiled code cannot be used here ({cause})."
    warnings.warn(message, RuntimeWarning, stacklevel=1)
    return plain
