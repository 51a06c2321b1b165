"""Putting the window's labels in place of flags, in plain text that does not carry its settings (see `messages`)."""

from __future__ import annotations

import re

from odfviewer.core.settings import Setting, Settings

_FLAG = r"--[a-z][a-z0-9-]*[a-z0-9]"


def without_flags(message: str, *groups: type[Settings]) -> str:
    """`message` with each flag of `groups` in the window's words: `--content sh` becomes “Content: SH”.

    A flag in brackets only repeats the words before it, and is dropped. The first group that has a flag names it.
    """
    rows = {row.flag: row for group in reversed(groups) for row in group.table().values()}
    for flag, row in rows.items():
        if flag in message:
            message = message.replace(f"{row.name} ({flag}) cannot", f"{row.label} cannot")
    message = re.sub(rf" \({_FLAG}\)", "", message)
    for flag, row in rows.items():
        if flag.removeprefix("--") in message:
            message = _relabelled(message, row)
    return message.replace("” “", "”, “")


def _relabelled(message: str, row: Setting) -> str:
    values = {
        "choice": "|".join(map(re.escape, sorted(row.choices, key=len, reverse=True))),
        "int": r"[0-9]+",
        "float": r"[0-9]+(?:\.[0-9]+)?",
    }.get(row.kind, "(?!)")

    def label(match: re.Match[str]) -> str:
        value = "off" if match["off"] else row.choices.get(match["value"], match["value"])
        return f"“{row.label}: {value}”" if value else f"“{row.label}”"

    name = re.escape(row.flag.removeprefix("--"))
    # Only whole words, so that a file named a--mask.nii keeps its name.
    end = r"(?![\w/\\-]|\.\w)"
    return re.sub(rf"(?<![^\s(])--(?P<off>no-)?{name}(?: (?P<value>{values}){end})?{end}", label, message)
