"""Registering a user's own methods and measures, and loading them from files and installed packages."""

from __future__ import annotations

import hashlib
import os
import re
import sys
import threading
import types
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from odfviewer.core.errors import InputError
from odfviewer.core.plugins import Plugin, describe_exception, report_failure
from odfviewer.measures.analysis.batch import FLAGS
from odfviewer.measures.analysis.plugin_measure import plugin_measure
from odfviewer.measures.analysis.similarity import SIMILARITIES
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.measures.profiles.own_lobe import LOBE_MEASURES
from odfviewer.reconstruct.plugin_method import plugin_method
from odfviewer.reconstruct.table import METHODS

F = TypeVar("F", bound=Callable[..., Any])

ENTRY_POINTS = "odfviewer.plugins"
PLUGINS: dict[tuple[str, str], Plugin] = {}  # by kind and name

_NAME = re.compile("[a-z][a-z0-9_]{0,39}")
_WINDOWS_DEVICE = re.compile("con|prn|aux|nul|(com|lpt)[0-9]")
# Words that share a menu, a flag or a table with the methods or the measures.
_RESERVED = {
    "method": {"none", "truth", "automatic"},
    "measure": {
        *("none", "image", "direction", "amplitude", "plain", "lobe", "all", "profile"),
        *("b0", "shell", "l0", "dec", "tissues"),
        *("resolved_with_evidence", "resolved_without_evidence", "success", "missed", "spurious", "fiber_error"),
        *FLAGS,
        *SIMILARITIES,
        *LOBE_MEASURES,
    },
}

_lock = threading.RLock()
_loading: list[tuple[str, str]] = []  # the path and the digest of the file that is being run
_installed: set[str] = set()  # the entry points that were tried


def register_method(name: str) -> Callable[[F], F]:
    """Decorate a function to make it the reconstruction method `name`, wherever a method can be chosen.

    The function takes raw `signals` (M, V), `bvals` (V,) in s/mm², unit `bvecs` (V, 3) and unit `directions` (N, 3),
    both in the world frame. It returns the amplitudes (M, N) along the directions, to which even SH of order `lmax`
    are fitted. A voxel whose mean amplitude is not positive has no ODF. Several threads may call the function at once.
    A name that is taken, or is no plain word, raises `InputError`.
    """
    return _decorator("method", name, "")


def register_measure(name: str, unit: str = "") -> Callable[[F], F]:
    """Decorate a function to make it the measure `name`, in `unit`, wherever a measure can be chosen.

    The function takes `amplitudes` (M, N), clipped at 0, along unit `directions` (N, 3), which cover the whole sphere
    in the world frame. It returns the values (M,). Several threads may call it at once. A name that is taken, or is
    no plain word, raises `InputError`.
    """
    if not isinstance(unit, str) or not unit.isprintable():
        raise InputError(f"The unit of a measure cannot be {unit!r}.", 'Give a short text, such as "bit".')
    return _decorator("measure", name, unit)


def _decorator(kind: str, name: str, unit: str) -> Callable[[F], F]:
    _check_name(kind, name)

    def register(function: F) -> F:
        if not callable(function):
            raise InputError(f"The {kind} {name} is no function.", f"Put @odfviewer.register_{kind} above a def.")
        with _lock:
            _check_name(kind, name)
            file, identity = _loading[-1] if _loading else (None, uuid.uuid4().hex)
            _enter(Plugin(kind, name, function, unit, file, identity))
        return function

    return register


def _check_name(kind: str, name: str) -> None:
    if callable(name):
        raise InputError(f"The {kind} has no name.", f'Write @odfviewer.register_{kind}("NAME").')
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        fix = "It becomes a file's name, so give up to 40 small letters, digits and underscores, with a letter first."
        raise InputError(f"A {kind} cannot be named {name!r}.", fix)
    if _WINDOWS_DEVICE.fullmatch(name):
        raise InputError(f"A {kind} cannot be named {name}, as no file can on Windows.", "Give it another name.")
    if name in (METHODS if kind == "method" else MEASURES) or name in _RESERVED[kind] or name.endswith("_difference"):
        raise InputError(f"The name {name} is taken.", f"Give the {kind} another.")


def _enter(plugin: Plugin) -> None:
    if plugin.kind == "method":
        METHODS[plugin.name] = plugin_method(plugin)
    else:
        MEASURES[plugin.name] = plugin_measure(plugin)
    PLUGINS[plugin.kind, plugin.name] = plugin


def forget_plugins(keep: Sequence[Plugin] = ()) -> None:
    """Take every plug-in but those to `keep` out of the tables."""
    for plugin in [plugin for plugin in PLUGINS.values() if plugin not in keep]:
        del PLUGINS[plugin.kind, plugin.name]
        (METHODS if plugin.kind == "method" else MEASURES).pop(plugin.name)


@contextmanager
def _all_or_nothing(source: str, file: str | None = None) -> Iterator[None]:
    """Turn a failure to load the plug-in `source` into an `InputError`, and forget what it had registered."""
    before = list(PLUGINS.values())
    try:
        yield
    except (Exception, SystemExit) as error:
        forget_plugins(before)
        why = str(error) if isinstance(error, InputError) else f"It raised {describe_exception(error, file)}."
        raise InputError(f"The plug-in {source} was not loaded.", why) from error


def load_file(path: str | os.PathLike[str]) -> None:
    """Run a Python file that registers methods or measures, unless it has been loaded."""
    file = os.path.realpath(path)
    with _lock, _all_or_nothing(os.fspath(path), file):
        if any(plugin.file == file for plugin in PLUGINS.values()):
            return
        if not Path(file).is_file():
            raise InputError("There is no such file.", "Give the path of a Python file.")
        source, count = Path(file).read_bytes(), len(PLUGINS)
        digest = hashlib.sha256(source).hexdigest()
        # Under its own name, a file such as dipy.py would hide a library.
        module = sys.modules[f"odfviewer_plugin_{digest[:12]}"] = types.ModuleType(f"odfviewer_plugin_{digest[:12]}")
        module.__file__ = file
        if (folder := str(Path(file).parent)) not in sys.path:
            sys.path.append(folder)  # so that it can import the files beside it
        _loading.append((file, digest))
        try:
            exec(compile(source, file, "exec", dont_inherit=True), vars(module))
        finally:
            _loading.pop()
        if len(PLUGINS) == count:
            raise InputError("It registers nothing.", "Use @odfviewer.register_method or @odfviewer.register_measure.")


def load_installed() -> None:
    """Import, once, the modules that packages list under `ENTRY_POINTS`. One that fails is reported and left out."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        if entry.value not in _installed:
            _installed.add(entry.value)
            try:
                with _lock, _all_or_nothing(f"{entry.name} ({entry.value})"):
                    entry.load()
            except InputError as error:
                report_failure(entry.name, str(error))


def plugin_files() -> list[str]:
    """The files that `load_file` has loaded, in order."""
    return list(dict.fromkeys(plugin.file for plugin in PLUGINS.values() if plugin.file))


class PluginSet(NamedTuple):
    """One process's plug-ins, in a form that can be sent to another."""

    identities: tuple[tuple[str, str, str], ...]
    sources: tuple[str | Plugin, ...]  # a file is run again there, and any other function is pickled

    @classmethod
    def here(cls) -> PluginSet:
        plugins = list(PLUGINS.values())
        identities = tuple((plugin.kind, plugin.name, plugin.identity) for plugin in plugins)
        return cls(identities, tuple(dict.fromkeys(plugin.file or plugin for plugin in plugins)))

    def adopt(self) -> None:
        """Make these the only plug-ins of this process. A worker may still have those of an earlier run."""
        with _lock:
            if self.here().identities == self.identities:
                return
            forget_plugins()
            for source in self.sources:
                load_file(source) if isinstance(source, str) else _enter(source)
            if self.here().identities != self.identities:
                raise InputError("A worker's plug-in file differs from the one that was loaded.", "Run it again.")
