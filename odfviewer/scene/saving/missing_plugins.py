"""The plug-ins in a scene file. It holds only their names, so opening one never runs code."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from odfviewer.core.doubt import Doubt
from odfviewer.core.messages import Wordings, phrase
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.reconstruct.table import METHODS
from odfviewer.scene.layers.map import MapLayer
from odfviewer.workflows.plugins import PLUGINS

_NAME_MEASURES = (  # the settings that hold one measure, or several with commas between them
    *("glyph_color", "glyph_threshold_by", "region_measure", "region_columns", "profile_measure"),
    *("metrics", "color"),
)
_START = Wordings(  # the window too gets its plug-ins from the command line
    "start odfviewer with --plugin and its file", "import its file first", "start odfviewer with --plugin and its file"
)
_LOAD = phrase("To have it, {}.", _START)


def with_plugin_names(content: dict[str, Any]) -> dict[str, Any]:
    """A scene's JSON with the entry "plugins", if it uses any."""
    methods = [name for kind, name in PLUGINS if kind == "method" and _without_methods(content, [name]) != content]
    measures = [name for kind, name in PLUGINS if kind == "measure" and _without_measures(content, [name]) != content]
    return content | ({"plugins": {"methods": methods, "measures": measures}} if methods or measures else {})


def without_missing_plugins(content: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """A scene's JSON without what needs a plug-in that is not loaded, and a doubt for each such plug-in."""
    methods, measures = _missing(content, "methods", METHODS), _missing(content, "measures", MEASURES)
    doubts = [
        *(f"The scene's plug-in method {name} is not loaded, so its field has the default method." for name in methods),
        *(f"The scene's plug-in measure {name} is not loaded, so it is left out." for name in measures),
    ]
    if doubts:
        content = _without_measures(_without_methods(content, methods), measures)
    return content, [Doubt(f"{doubt} " + _LOAD) for doubt in doubts]


def _missing(content: dict[str, Any], key: str, table: Collection[str]) -> list[str]:
    entry = content.get("plugins")
    names = entry.get(key) if isinstance(entry, dict) else None
    return [name for name in names if isinstance(name, str) and name not in table] if isinstance(names, list) else []


def _without_methods(content: dict[str, Any], names: list[str]) -> dict[str, Any]:
    def of_field(entry: Any) -> Any:  # its label would pass another method off as the plug-in
        is_missing = isinstance(entry, dict) and entry.get("method") in names
        return entry | {"method": None, "label": None} if is_missing else entry

    fields = content.get("fields")
    return content | {"fields": list(map(of_field, fields))} if isinstance(fields, list) else content


def _without_measures(content: dict[str, Any], names: list[str]) -> dict[str, Any]:
    content = content | {key: _settings_without(content[key], names) for key in ("display", "figure") if key in content}
    if not isinstance(content.get("layers"), list):
        return content
    maps = [MapLayer.prefix + name for name in names]
    kept = [layer for layer in content["layers"] if not (isinstance(layer, dict) and layer.get("source") in maps)]
    return content | {"layers": [_settings_without(layer, names) for layer in kept]}


def _settings_without(settings: Any, names: list[str]) -> Any:
    """`settings` with `names` taken out of each list of measures. One that has none left gets its default."""
    if not isinstance(settings, dict):
        return settings
    kept = dict(settings)
    for key, value in settings.items():
        words = [word.strip() for word in value.split(",")] if isinstance(value, str) else []
        if key in _NAME_MEASURES and set(words) & set(names):
            kept[key] = ",".join(word for word in words if word not in names)
            if not kept[key]:
                del kept[key]
    if settings.get("glyph_threshold_by") in names:  # its number would mean nothing for another measure
        kept.pop("glyph_threshold", None)
    return kept
