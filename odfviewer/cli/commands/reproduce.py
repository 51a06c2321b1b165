"""`odfviewer reproduce`: the papers' experiments, rerun and set beside the published values."""

from __future__ import annotations

import argparse
from dataclasses import dataclass

import numpy as np

from odfviewer.cli.flags import add_settings, read_settings
from odfviewer.core.errors import InputError
from odfviewer.core.settings import Settings, setting
from odfviewer.core.version import __version__
from odfviewer.io.files.atomic import atomic_path, check_outputs, make_folder
from odfviewer.validation import EXPERIMENTS
from odfviewer.validation.report import markdown, write_outcome


@dataclass(frozen=True)
class ReproduceSettings(Settings):
    only: str | None = setting(
        "text", None, "Only", f"Experiments to run, with commas between, of {', '.join(EXPERIMENTS)}. By default all."
    )
    trials: int = setting(
        "int", 100, "Trials", "Random orientations for each value; other sample sizes scale with it.", limits=(1, 2000)
    )
    seed: int = setting("int", 0, "Seed", "The same seed gives the same results.", limits=(0, 999_999))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="The folder for the tables and plots.")
    add_settings(parser, ReproduceSettings, "experiments")


def run(arguments: argparse.Namespace) -> None:
    settings = read_settings(arguments, ReproduceSettings)
    names = list(EXPERIMENTS) if settings.only is None else [name.strip() for name in settings.only.split(",")]
    for name in names:
        if name not in EXPERIMENTS:
            raise InputError(f"There is no experiment {name!r}.", f"Choose from {', '.join(EXPERIMENTS)}.")
    folder = make_folder(arguments.output)
    check_outputs(folder / name for name in ("report.md", *(name + end for name in names for end in (".csv", ".png"))))
    sections = [
        f"# The papers' experiments\n\nodfviewer {__version__}, seed {settings.seed}, {settings.trials} trials.\n"
    ]
    print(sections[0])
    for name in dict.fromkeys(names):
        outcome = EXPERIMENTS[name](settings.trials, np.random.default_rng(settings.seed))
        write_outcome(folder, name, outcome)
        print(markdown(outcome), flush=True)
        sections.append(f"{markdown(outcome)}\n![{name}]({name}.png)\n")
    with atomic_path(folder / "report.md") as partial:
        partial.write_text("\n".join(sections), encoding="utf-8")
