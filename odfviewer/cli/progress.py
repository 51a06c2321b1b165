"""A progress bar on stderr, shown only on a terminal."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from odfviewer.core.parallel import Progress


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
    with tqdm(desc=label, total=1000, disable=None, leave=False, bar_format=layout) as bar:

        def report(share: float) -> None:
            bar.update(max(0, int(1000 * share) - bar.n))

        yield report
