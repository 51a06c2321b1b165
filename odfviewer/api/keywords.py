"""Showing a function's options, which come from the settings tables, to `help` and to a notebook's completion."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from odfviewer.core.errors import InputError
from odfviewer.core.messages import in_python_words
from odfviewer.core.settings import Setting, Settings

F = TypeVar("F", bound=Callable[..., Any])


class Keyword(NamedTuple):
    """An option that is in no table of settings."""

    annotation: str
    help: str
    default: None = None


def with_keywords(*groups: type[Settings] | Mapping[str, Setting | Keyword]) -> Callable[[F], F]:
    """Put the settings of `groups` in the signature, in place of its `**`, and at the end of the docstring.

    Editors that do not run the code read the same names from `odfviewer/__init__.pyi`.
    """
    rows: dict[str, Setting | Keyword] = {}
    for group in groups:
        rows.update(group if isinstance(group, Mapping) else group.table())

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, _rest = signature.parameters.values()
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=row.default) for name, row in rows.items()
        ]
        function.__signature__ = signature.replace(parameters=[*own, *keywords])  # type: ignore[attr-defined]
        function.keywords = rows  # type: ignore[attr-defined]
        entries = "\n".join(_entry(name, row) for name, row in rows.items())
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nOther Parameters\n{'-' * 16}\n{entries}\n"
        return function

    return decorate


def keywords_of(group: type[Settings], *names: str) -> dict[str, Setting]:
    """Some of the settings of `group`, for a function that does not take them all."""
    return {name: group.table()[name] for name in names}


def split_keywords(options: Mapping[str, Any], *tables: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The `options` that belong to each of `tables`. One that belongs to none raises `InputError`."""
    known = [name for table in tables for name in table]
    for name in options.keys() - known:
        raise InputError(f"There is no option {name!r}.", f"The options are {', '.join(known)}.")
    return [{name: options[name] for name in table if name in options} for table in tables]


def _entry(name: str, row: Setting | Keyword) -> str:
    if isinstance(row, Keyword):
        return f"{name} : {row.annotation}, optional\n    {row.help}"
    kind = "{" + ", ".join(map(repr, row.choices)) + "}" if row.choices else row.kind
    default = "optional" if row.default is None else f"default {row.default!r}"
    text = textwrap.fill(in_python_words(row.help) + f" In {row.unit}." * bool(row.unit), 100)
    return f"{name} : {kind}, {default}\n{textwrap.indent(text, '    ')}"
