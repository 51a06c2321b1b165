"""Lists of volumes as text, such as 17,44-49. Volumes count from 0 in the file."""

from __future__ import annotations

import itertools
import numbers
import re
from collections.abc import Iterable
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.core.messages import phrase

AUTO = "auto"


def parse_volumes(text: str | None) -> tuple[int, ...]:
    """The volumes that `text` lists, in rising order."""
    volumes: set[int] = set()
    for word in re.sub(r"\s*[-–]\s*", "-", text or "").replace(",", " ").split():
        match = re.fullmatch(r"([0-9]{1,5})(?:-([0-9]{1,5}))?", word)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise _not_a_list(text)
        volumes.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return tuple(sorted(volumes))


def format_volumes(volumes: Iterable[int]) -> str:
    """`volumes` as text, with three or more in a row as a range. Empty for none."""
    runs = itertools.groupby(enumerate(sorted(set(map(int, volumes)))), lambda pair: pair[1] - pair[0])
    lists = ([str(volume) for _, volume in run] for _, run in runs)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ",".join(run) for run in lists)


def checked_volumes(value: Any) -> str | None:
    """The usual text for a user's text, number or sequence of numbers: "auto", a list, or None for no volume."""
    if value is None or isinstance(value, str):
        is_auto = value is not None and value.strip().lower() == AUTO
        return AUTO if is_auto else format_volumes(parse_volumes(value)) or None
    volumes = list(value) if isinstance(value, Iterable) and getattr(value, "ndim", None) != 0 else [value]
    if not all(isinstance(one, numbers.Integral) and not isinstance(one, bool) and int(one) >= 0 for one in volumes):
        raise _not_a_list(value)
    return format_volumes(volumes) or None


def _not_a_list(value: Any) -> InputError:
    cause = phrase("{--exclude-volumes} cannot be {}.", repr(value))
    return InputError(cause, "Give volumes counted from 0, as in 17,44-49, or auto.")
