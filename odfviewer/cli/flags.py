"""Adding a flag for each setting of a table, and reading the settings back from the parsed flags."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from typing import Any, TypeVar

from odfviewer.core.settings import Setting, Settings

S = TypeVar("S", bound=Settings)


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


def add_place_flags(parser: argparse.ArgumentParser) -> argparse._MutuallyExclusiveGroup:
    """Add --voxel and --position, and return the group of which only one may be given."""
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "--voxel",
        type=int,
        nargs=3,
        metavar=("I", "J", "K"),
        help="Indices from 0 along the file's own axes. Not needed for a single ODF or a phantom sample.",
    )
    place.add_argument(
        "--position", type=float, nargs=3, metavar=("X", "Y", "Z"), help="The voxel at this place, in RAS+ mm."
    )
    return place


def add_set_flag(parser: argparse._ActionsContainer, what: str) -> None:
    parser.add_argument(
        "--set",
        nargs=2,
        action="append",
        default=[],
        metavar=("N", "NAME=VALUE"),
        help=f"Give input N, from 1, {what} of its own, as in --set 2 method=csa. NAME= unsets it. May be repeated.",
    )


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
        "path": {"metavar": "FILE|VALUE" if row.limits else "FILE"},
    }
    return options[row.kind]
