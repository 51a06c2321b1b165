"""The `odfviewer` command."""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Protocol

from odfviewer.core.errors import InputError
from odfviewer.core.version import __version__

# Each has a module in `commands/`, which `_import_command` names.
COMMANDS = {
    "inspect": "print the measures of one voxel",
    "maps": "write a map of each measure, for one scan or a cohort",
    "reconstruct": "write the ODFs of a DWI as an SH image",
    "check-orientation": "rank the ways to read a file's basis and frame",
    "quality": "check a scan's shells, noise and volumes",
    "tune": "suggest Na and Nc from a scan's noise",
    "regions": "write a table of the measures in each region and field",
    "compare": "write maps of how two fields differ",
    "fixels": "write every lobe as MRtrix3's fixel folder",
    "track": "write the streamlines that follow a voxel's lobes",
    "profile": "write the measures along bundles, for one scan or a cohort",
    "render": "write a figure",
    "structure": "make ODFs from a micro-CT or microscopy volume",
    "simulate": "write a phantom with its ground truth",
    "evaluate": "score methods against the true fibres of simulated crossings",
    "reproduce": "rerun the papers' experiments and print both results",
    "doctor": "report what this machine has and lacks",
}
_WITHOUT_PLUGINS = ("structure", "simulate", "reproduce", "doctor")  # they take no method and no measure
# Work is shared out in chunks, and BLAS threads that spin beside those slow it down tenfold on a busy machine.
ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")


class Command(Protocol):
    """What a module of `commands/` offers."""

    def add_arguments(self, parser: argparse.ArgumentParser) -> None: ...

    def run(self, arguments: argparse.Namespace) -> int | None: ...


def _import_command(command: str | None) -> Command:
    """The module of a subcommand, or for None, of the window. Importing them all would slow every start."""
    if command == "inspect":
        from odfviewer.cli.commands import inspect

        return inspect
    if command == "maps":
        from odfviewer.cli.commands import maps

        return maps
    if command == "reconstruct":
        from odfviewer.cli.commands import reconstruct

        return reconstruct
    if command == "check-orientation":
        from odfviewer.cli.commands import check_orientation

        return check_orientation
    if command == "quality":
        from odfviewer.cli.commands import quality

        return quality
    if command == "tune":
        from odfviewer.cli.commands import tune

        return tune
    if command == "regions":
        from odfviewer.cli.commands import regions

        return regions
    if command == "compare":
        from odfviewer.cli.commands import compare

        return compare
    if command == "fixels":
        from odfviewer.cli.commands import fixels

        return fixels
    if command == "track":
        from odfviewer.cli.commands import track

        return track
    if command == "profile":
        from odfviewer.cli.commands import profile

        return profile
    if command == "render":
        from odfviewer.cli.commands import render

        return render
    if command == "structure":
        from odfviewer.cli.commands import structure

        return structure
    if command == "simulate":
        from odfviewer.cli.commands import simulate

        return simulate
    if command == "evaluate":
        from odfviewer.cli.commands import evaluate

        return evaluate
    if command == "reproduce":
        from odfviewer.cli.commands import reproduce

        return reproduce
    if command == "doctor":
        from odfviewer.cli.commands import doctor

        return doctor
    from odfviewer.cli.commands import window

    return window


def make_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser of one subcommand, or for None, of the window. Only that command's module is imported."""
    listing = "\n".join(f"  {name:<19}{summary}" for name, summary in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog=f"odfviewer {command}" if command else "odfviewer",
        usage=None if command else "odfviewer [INPUT ...] [options]\n       odfviewer COMMAND ...",
        description=f"{COMMANDS[command][0].upper()}{COMMANDS[command][1:]}."
        if command
        else f"Open the viewer, or run a command (each has its own --help):\n\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation that works today would break when a flag is added
    )
    if command is None:
        parser.add_argument("--version", action="version", version=f"odfviewer {__version__}")
    module = _import_command(command)
    module.add_arguments(parser)
    if command not in _WITHOUT_PLUGINS:
        _add_plugin_flag(parser)
    parser.set_defaults(run=module.run)
    return parser


def _add_plugin_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py",
        help="Run this Python file, which registers your own methods or measures. May be repeated.",
    )


def _load_plugins(words: Sequence[str], until: ExitStack) -> tuple[dict[str, str], dict[str, str]]:
    """Load the installed plug-ins and those that `words` name, before a parser lists the choices.

    Returns the failures of the installed ones to load, and all later failures, which go on being printed and collected.
    """
    from odfviewer.core.plugins import hearing_failures, report_failure
    from odfviewer.workflows.plugins import load_file, load_installed

    with hearing_failures(_print_problem) as of_installed:
        load_installed()
    failures = until.enter_context(hearing_failures(_print_problem))
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    _add_plugin_flag(parser)
    try:
        files = parser.parse_known_args(words)[0].plugin
    except argparse.ArgumentError:  # the command's own parser reports it
        files = []
    for file in files:
        try:
            load_file(file)
        except InputError as error:
            report_failure(file, str(error))
    return of_installed, failures


def _print_problem(problem: object) -> None:
    print(f"odfviewer: {problem}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.update(ONE_BLAS_THREAD)  # read when NumPy is imported, which is later
    for stream in (sys.stdout, sys.stderr):  # help and tables hold Greek letters, which some terminals lack
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    from odfviewer.io.files.guard import protecting

    words = list(sys.argv[1:] if argv is None else argv)
    command = words.pop(0) if words and words[0] in COMMANDS else None
    stack = ExitStack()
    try:
        of_installed, failures = ({}, {}) if command in _WITHOUT_PLUGINS else _load_plugins(words, stack)
        arguments = make_parser(command).parse_intermixed_args(words)
        arguments.plugin_failures = of_installed | failures
        if argv is None and command:  # a process of its own: it ends soon, and walking the libraries' objects is slow
            gc.set_threshold(100_000)
            atexit.register(gc.freeze)
        if command:  # a window protects what it has open, which changes
            stack.enter_context(protecting())
        return arguments.run(arguments) or (2 if command and failures else 0)
    except InputError as error:
        _print_problem(error)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as in `odfviewer inspect ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        stack.close()
