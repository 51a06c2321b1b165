"""Run odfviewer and its peers in one run and print the ratios: `python -m benchmarks [TOPIC ...]`."""

from __future__ import annotations

import argparse
import importlib
import pkgutil
import platform
import tempfile
from pathlib import Path

from benchmarks.harness import Result
from odfviewer.core.parallel import WORKERS

TOPICS = [
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if not module.ispkg and module.name not in ("__main__", "harness")
]


def row(result: Result) -> str:
    verdict = (
        "" if result.target is None else f"{result.target:g} {'met' if result.ratio >= result.target else 'MISSED'}"
    )
    ours, peer = (f"{value:.{3 if value < 1000 else 5}g} {result.unit}" for value in (result.ours, result.peer))
    return f"| {result.work} | {ours} | {result.peer_name} | {peer} | {result.ratio:.3g} | {verdict} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"any of {', '.join(TOPICS)}; default: all")
    topics = parser.parse_args().topics or TOPICS
    if unknown := set(topics) - set(TOPICS):
        parser.error(f"no topic {', '.join(unknown)}; choose from {', '.join(TOPICS)}")
    print(f"{platform.platform()}, Python {platform.python_version()}, {WORKERS} cores\n")
    print("| Work | odfviewer | Peer | Peer's figure | Peer / ours | Target |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as workdir:
        for topic in topics:
            for result in importlib.import_module(f"benchmarks.{topic}").run(Path(workdir)):
                print(row(result), flush=True)


if __name__ == "__main__":
    main()
