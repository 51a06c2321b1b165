"""Run odfviewer and its peers in one run and print the tables of docs/performance.md: `python -m benchmarks`."""

from __future__ import annotations

import argparse
import importlib
import itertools
import platform
import sys
import tempfile
import time
import traceback
from pathlib import Path

from benchmarks.harness import Result
from benchmarks.subjects import run_python
from odfviewer.core.parallel import WORKERS

TOPICS = {  # each module's `run(workdir)` gives `Result`s; the title of those that name no table of their own
    "viewer": "The window",
    "starting": "Starting",
    "volume": "The 3D view",
    "measures": "Measures",
    "regions": "Regions",
    "fixels": "Fixels",
    "tracking": "Tracking",
    "profiles": "Profiles",
    "reconstruction": "Reconstruction",
    "evaluation": "Judging methods",
    "structure": "Structure tensor",
    "scaling": "Large data",
}


def figure(value: float, unit: str = "") -> str:
    return f"{value:.0f} {unit}".strip() if value >= 9.95 else f"{value:#.2g} {unit}".strip()


def print_table(title: str, results: list[Result]) -> None:
    rows = [["Work", "odfviewer", "Finished", "Peer", "Ratio", "Ratio, finished"]]
    for result in results:
        peers = filter(None, [(result.peer_name, result.peer), result.slower_peer])
        finished = result.finished
        rows.append(
            [
                result.work,
                figure(result.ours, result.unit),
                figure(finished, result.unit) if finished else "",
                "; ".join(f"{name}: {figure(value, result.unit)}" for name, value in peers),
                figure(result.ratio),
                figure(result.peer / finished) if finished else "",
            ]
        )
    used = [column for column in zip(*rows, strict=True) if any(column[1:])]
    header, *lines = (f"| {' | '.join(row)} |" for row in zip(*used, strict=True))
    print(f"### {title}\n", header, "|---" * len(used) + "|", *lines, "", sep="\n", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"any of {', '.join(TOPICS)}; default: all")
    topics = parser.parse_args().topics or list(TOPICS)
    if unknown := set(topics) - set(TOPICS):
        parser.error(f"no topic {', '.join(unknown)}; choose from {', '.join(TOPICS)}")
    print(f"{platform.platform()}, Python {platform.python_version()}, {WORKERS} cores\n", flush=True)
    run_python("-m", "odfviewer.render.compile_ahead")
    shortfalls, failed = [], []
    with tempfile.TemporaryDirectory() as workdir:
        for topic in topics:
            start, results = time.monotonic(), []
            try:
                for result in importlib.import_module(f"benchmarks.{topic}").run(Path(workdir)):
                    results.append(result)  # one by one, so that a failure loses no earlier row
            except (Exception, SystemExit):
                traceback.print_exc()
                failed.append(topic)
            for title, rows in itertools.groupby(results, lambda result: result.table):
                print_table(title or TOPICS[topic], list(rows))
            shortfalls += [(r.table or TOPICS[topic], r) for r in results if r.target and r.ratio < r.target]
            print(f"({topic} took {time.monotonic() - start:.0f} s)", file=sys.stderr)
    for title, result in shortfalls:
        print(f"Below its target of {result.target:.2g}: {title}, {result.work}: {result.ratio:.2f}", file=sys.stderr)
    if failed:
        print(f"Incomplete: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
