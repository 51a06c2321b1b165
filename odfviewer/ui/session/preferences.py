"""What the window remembers between runs: versioned JSON in the user's configuration folder."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.io.files.atomic import make_folder, write_json
from odfviewer.io.files.text import read_exact_text

VERSION = 1
_RECENT = 10


@dataclass
class Preferences:
    appearance: str = "system"
    convention: str = "neurological"
    folder: str = ""
    geometry: str = ""  # Qt's own records, in base64
    docks: str = ""
    recent: list[dict[str, Any]] = field(default_factory=list)  # each an input with its options

    def remember(self, entry: dict[str, Any]) -> None:
        self.recent = [entry, *(old for old in self.recent if old["input"] != entry["input"])][:_RECENT]


def default_path() -> Path:
    from platformdirs import user_config_path

    return user_config_path("odfviewer", appauthor=False) / "preferences.json"


def _stored(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, RecursionError):
        content = json.loads(read_exact_text(path))
        if isinstance(content, dict):
            return content
    return {}


def load_preferences(path: Path) -> Preferences:
    """Read the preferences. A missing or damaged one takes its default, so that the window always starts."""
    stored, preferences = _stored(path), Preferences()
    for name, default in asdict(preferences).items():
        if type(stored.get(name)) is type(default):
            setattr(preferences, name, stored[name])
    preferences.recent = [e for e in preferences.recent if isinstance(e, dict) and isinstance(e.get("input"), str)]
    if preferences.convention != "radiological":
        preferences.convention = "neurological"
    return preferences


def save_preferences(preferences: Preferences, path: Path) -> None:
    version = _stored(path).get("version")
    if isinstance(version, int) and version > VERSION:  # a newer odfviewer's, which we would cut down
        return
    with suppress(InputError):  # a read-only home must not stop the window from closing
        make_folder(path.parent)
        write_json(path, {"format": "odfviewer-preferences", "version": VERSION, **asdict(preferences)})
