"""Showing a function's options, which come from the settings tables, to `help` and to a notebook's completion."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from odfviewer.core.messages import in_python_words
from odfviewer.core.settings import Setting, Settings

F = TypeVar("F", bound=Callable[..., Any])


class Keyword(NamedTuple):
    """An option that is in no table of settings."""

    annotation: str
    help: str
    default: None = None


def with_keywords(*groups: type[Settings] | dict[str, Keyword]) -> Callable[[F], F]:
    """Put the settings of `groups` in the signature, in place of its `**`, and at the end of the docstring.

    Editors that do not run the code read the same names from `odfviewer/__init__.pyi`.
    """
    rows: dict[str, Setting | Keyword] = {}
    for group in groups:
        rows |= group if isinstance(group, dict) else group.table()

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


def _entry(name: str, row: Setting | Keyword) -> str:
    if isinstance(row, Keyword):
        return f"{name} : {row.annotation}, optional\n    {row.help}"
    kind = "{" + ", ".join(map(repr, row.choices)) + "}" if row.choices else row.kind
    default = "optional" if row.default is None else f"default {row.default!r}"
    text = textwrap.fill(in_python_words(row.help) + f" In {row.unit}." * bool(row.unit), 100)
    return f"{name} : {kind}, {default}\n{textwrap.indent(text, '    ')}"
