"""`odfviewer evaluate`: score methods against the true fibres of simulated crossings."""

from __future__ import annotations

import argparse
import math

from odfviewer.cli.commands.simulate import add_scheme_flags, scheme_of
from odfviewer.cli.flags import add_settings, given, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_sentences
from odfviewer.core.errors import InputError
from odfviewer.io.qt_system import require_qt
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.simulate.signals import SimulationSettings
from odfviewer.workflows.evaluation.files import check_folder, write_evaluation
from odfviewer.workflows.evaluation.recipe import Recipe
from odfviewer.workflows.evaluation.run import evaluate
from odfviewer.workflows.simulation import check_scheme_settings

_MOST_STEPS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add_list(flag: str, metavar: str, default: tuple[object, ...], text: str) -> None:
        listed = ",".join(map(str, default))
        parser.add_argument(flag, metavar=metavar, nargs="+", default=[listed], help=f"{text} Default: {listed}.")

    add_list("--methods", "A,B", Recipe.methods, "The reconstruction methods to score.")
    add_list("--angles", "X,Y", Recipe.angles, "The crossing angles in degrees. 30:90:5 is 30 to 90 in steps of 5.")
    add_list("--snrs", "X,Y", Recipe.snrs, "The signal-to-noise ratios, in --snr-unit. inf is no noise.")
    add_list("--metrics", "A,B", Recipe.measures, "The measures besides success, missed, spurious and fiber_error.")
    parser.add_argument(
        "--trials",
        metavar="N",
        type=int,
        default=Recipe.trials,
        help="Voxels at each angle and SNR. Default: %(default)s.",
    )
    parser.add_argument(
        "-o", "--output", metavar="DIR", required=True, help="The folder for results.csv, evaluation.json and a figure."
    )
    add_scheme_flags(parser)
    add_settings(parser, SimulationSettings, "simulation", only=SimulationSettings.table().keys() - {"angle", "snr"})
    own = ("shell", "lmax", "regularization", "subset", "recovery", "constraint")
    add_settings(parser, ReconstructionSettings, "reconstruction, for every method", only=own)
    peaks = ("peak_threshold", "peak_separation", "peak_amplitude")
    add_settings(parser, AnalysisSettings, "analysis", only=("na", "nc", "normalize", "sphere", "sampling", *peaks))


def run(arguments: argparse.Namespace) -> int:
    gradients = scheme_of(arguments)
    check_scheme_settings(given(arguments, SimulationSettings), gradients)
    recipe = Recipe(
        _items(arguments.methods),
        _numbers(arguments.angles, "--angles"),
        _numbers(arguments.snrs, "--snrs"),
        arguments.trials,
        _items(arguments.metrics),
        gradients,
        read_settings(arguments, SimulationSettings),
        read_settings(arguments, ReconstructionSettings),
        read_settings(arguments, AnalysisSettings),
    )
    recipe.check()
    require_qt(display=False)
    from odfviewer.cli.commands.render import offscreen_application
    from odfviewer.render.figure.evaluation import write_evaluation_figure

    check_folder(arguments.output)
    with progress_bar("Evaluating") as progress:
        evaluation = evaluate(recipe, progress)
    offscreen_application()
    write_evaluation(arguments.output, evaluation, write_evaluation_figure)
    print_sentences(evaluation.notes, [*evaluation.doubts, *evaluation.failures])
    print(*evaluation.sentences(), sep="\n")
    return 2 if evaluation.failures else 0


def _items(words: list[str]) -> tuple[str, ...]:
    return tuple(" ".join(words).replace(",", " ").split())


def _numbers(words: list[str], flag: str) -> tuple[float, ...]:
    """The numbers of a list such as 20,30:90:10."""
    numbers: list[float] = []
    for item in _items(words):
        try:
            if ":" not in item:
                numbers.append(float(item))
                continue
            first, last, step = map(float, item.split(":"))
            steps = math.floor((last - first) / step + 1e-9)
            if not 0 <= steps <= _MOST_STEPS:
                raise ValueError(item)
            numbers += [round(first + step * number, 9) for number in range(steps + 1)]
        except (ValueError, ArithmeticError):
            fix = "Give numbers such as 30,45,60, or a range with its step, such as 30:90:5."
            raise InputError(f"{flag} cannot take {item!r}.", fix) from None
    return tuple(numbers)
