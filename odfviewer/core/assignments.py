"""Settings that are given as NAME=VALUE to one numbered input or layer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.core.messages import mention, phrase
from odfviewer.core.settings import Setting

Assignments = Sequence[Sequence[str]]  # pairs of a number, from 1, and NAME=VALUE
_SWITCHES = dict.fromkeys(("on", "true", "yes", "1"), True) | dict.fromkeys(("off", "false", "no", "0"), False)


def options_by_input(assignments: Assignments, count: int, table: Mapping[str, Setting]) -> list[dict[str, Any]]:
    """What `assignments` give each of `count` inputs, of the settings in `table`."""
    options: dict[str, dict[str, Any]] = {str(number + 1): {} for number in range(count)}
    for number, assignment in assignments:
        if number not in options:
            raise InputError(phrase("{--set} names input {}.", repr(number)), f"Give a number from 1 to {count}.")
        options[number] |= read_setting("set", assignment, table)
    return list(options.values())


def read_setting(option: str, assignment: str, table: Mapping[str, Setting]) -> dict[str, Any]:
    """The setting of `table` that a NAME=VALUE gives. The setting's own check later says what values it allows."""
    name, equals, word = assignment.partition("=")
    row = table.get(name.replace("-", "_"))
    if not equals or row is None:
        names = ", ".join(known.flag.removeprefix("--") for known in table.values())
        raise InputError(
            mention(option) + f" cannot read {assignment!r}.", f"Give NAME=VALUE, where NAME is one of {names}."
        )
    if row.limits:
        with suppress(ValueError):
            return {row.name: float(word)}
    if row.kind == "bool" and word.lower() in _SWITCHES:
        return {row.name: _SWITCHES[word.lower()]}
    return {row.name: word or row.default}
