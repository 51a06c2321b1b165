"""Writing a command so that the user's shell passes on each word as it is."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterable, Mapping

from odfviewer.core.messages import Mention, Message, Wordings

_PLAIN_ON_WINDOWS = re.compile(r"[\w+:./\\-]+")


def shell_command(words: Iterable[str], windows: bool = os.name == "nt") -> str:
    """`words` as one line for a POSIX shell, or for Windows' command prompt."""
    return " ".join(map(_for_windows if windows else shlex.quote, words))


def mention_all(values: Mapping[str, str]) -> Message:
    """Settings with their values as a part of a message. On the command line they can be pasted into the shell."""
    mentions = [Mention(name, value, shell_word=shell_command([value])) for name, value in values.items()]
    return Message(*[part for one in mentions for part in (Wordings(" ", ", ", ", "), one)][1:])


def _for_windows(word: str) -> str:
    """Quote `word` for Windows' prompt. `subprocess.list2cmdline` would leave & ^ | < > for it to act on."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # The prompt expands %NAME% even inside quotes, so each % stands outside them, escaped.
    return "^%".join(map(_in_quotes, word.split("%"))) if word.count("%") > 1 else _in_quotes(word)


def _in_quotes(text: str) -> str:
    # A quote is doubled, since the prompt would take \" for the end. Backslashes are doubled only before a quote.
    return '"' + re.sub(r'(\\+)("|\Z)', r"\1\1\2", text).replace('"', '""') + '"'
