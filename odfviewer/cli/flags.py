"""Flags from a settings table, and back."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from odfviewer.core.errors import InputError
from odfviewer.core.settings import Setting, Settings

S = TypeVar("S", bound=Settings)

_SWITCHES = dict.fromkeys(("on", "true", "yes", "1"), True) | dict.fromkeys(("off", "false", "no", "0"), False)


def add_settings(
    parser: argparse.ArgumentParser, settings: type[Settings], title: str, only: Collection[str] | None = None
) -> None:
    """Add a flag for each setting. Flags that are not given leave no trace in the parsed arguments."""
    group = parser.add_argument_group(title)
    for row in settings.table().values():
        if only is None or row.name in only:
            group.add_argument(row.flag, dest=row.name, default=argparse.SUPPRESS, help=_help(row), **_parsing(row))


def given(arguments: argparse.Namespace, settings: type[Settings]) -> dict[str, Any]:
    """The settings of this table that the command line names."""
    return {name: value for name, value in vars(arguments).items() if name in settings.table()}


def read_settings(arguments: argparse.Namespace, settings: type[S]) -> S:
    return settings(**given(arguments, settings))


def add_set_flag(parser: argparse._ActionsContainer, what: str) -> None:
    parser.add_argument(
        "--set",
        nargs=2,
        action="append",
        default=[],
        metavar=("N", "NAME=VALUE"),
        help=f"Give input N, from 1, {what} of its own, as in --set 2 method=csa. NAME= unsets it. May be repeated.",
    )


def own_options(arguments: argparse.Namespace, count: int, table: Mapping[str, Setting]) -> list[dict[str, Any]]:
    """What `--set` gives each of `count` inputs, of the settings in `table`."""
    options: dict[str, dict[str, Any]] = {str(number + 1): {} for number in range(count)}
    for number, assignment in arguments.set:
        if number not in options:
            raise InputError(f"--set names input {number!r}.", f"Give a number from 1 to {count}.")
        options[number] |= read_setting("--set", assignment, table)
    return list(options.values())


def read_setting(flag: str, assignment: str, table: Mapping[str, Setting]) -> dict[str, Any]:
    """The setting of `table` that a NAME=VALUE gives. The setting's own check later says what values it allows."""
    name, equals, word = assignment.partition("=")
    row = table.get(name.replace("-", "_"))
    if not equals or row is None:
        names = ", ".join(known.flag.removeprefix("--") for known in table.values())
        raise InputError(f"{flag} cannot read {assignment!r}.", f"Give NAME=VALUE, where NAME is one of {names}.")
    if row.limits:
        with suppress(ValueError):
            return {row.name: float(word)}
    if row.kind == "bool" and word.lower() in _SWITCHES:
        return {row.name: _SWITCHES[word.lower()]}
    return {row.name: word or row.default}


def _help(row: Setting) -> str:
    text = row.help
    if row.unit:
        text += f" In {row.unit}."
    if row.default not in (None, ""):
        text += f" Default: {('on' if row.default else 'off') if row.kind == 'bool' else row.default}."
    return text.replace("%", "%%")


def _parsing(row: Setting) -> dict[str, Any]:
    options: dict[str, dict[str, Any]] = {
        "bool": {"action": argparse.BooleanOptionalAction},
        "int": {"type": int, "metavar": "N"},
        "float": {"type": float, "metavar": "X"},
        "choice": {"choices": list(row.choices), "metavar": "NAME" if len(row.choices) > 8 else None},
        "text": {"metavar": "TEXT"},
        "path": {"metavar": "FILE"},
    }
    return options[row.kind]
