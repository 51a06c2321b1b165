"""What one voxel's numbers say, in plain words, with the reason wherever two of them seem to disagree."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from odfviewer.measures.analysis.prominence import TINY
from odfviewer.measures.analysis.table import FIBER_CLASSES
from odfviewer.measures.grid import DENSEST
from odfviewer.measures.noise.evidence import least_evidence
from odfviewer.measures.noise.support import THE_DWI
from odfviewer.measures.settings import AnalysisSettings

UNTESTED = ", not tested against noise"  # ends such a headline
TOO_COARSE = "The sphere is too coarse here"  # begins such a reason
_WELL_ABOVE = 2.0  # evidence beyond the significance level: a p that is a hundred times smaller
_FALSE_GAP = 0.25  # in the length ratio; far more than a change of sphere moves a true lobe
_COUNTS = {2: "Two", 3: "Three", 4: "Four"}


class Verdict(NamedTuple):
    kind: Literal["supported", "doubtful", "untested", "no crossing"]
    headline: str
    reasons: tuple[str, ...]  # whole sentences, the most important first


def judge(
    values: Mapping[str, float],
    settings: AnalysisSettings,
    is_sphere: bool,
    lacking: str | None,
    size: float = 1.0,
    dense_ratio: float | None = None,
) -> Verdict:
    """The verdict on a voxel with the measures `values`.

    `lacking` is what the test against noise needs, if there is none, and `size` is as `relative_sizes` gives it.
    `dense_ratio` is the length ratio on the densest sphere.
    """
    if is_sphere:
        return Verdict("no crossing", "No direction: the ODF is a sphere", ())
    resolved, peaks = values["separability"] > 0, int(values["peak_count"])
    lobes = "One peak and a side lobe" if peaks < 2 else f"{_COUNTS.get(peaks, 'Many')} lobes"
    single = "One lobe" if peaks < 2 else "Not resolved"
    puzzles = tuple(_puzzles(values, resolved, peaks, settings))
    coarse = _false_gap(values["length_ratio"], dense_ratio)
    evidence = values.get("crossing_evidence", math.nan)
    if math.isnan(evidence):
        why = f"There is no test against noise: it needs {lacking or 'a finite signal in every volume'}."
        if lacking == THE_DWI:  # which a micro-CT volume or a template never had
            why = "There is no test against noise: it needs a DWI, and none is attached."
        tiny = ("This ODF is tiny beside the others, so its shape may be noise.",) if size < TINY else ()
        headline = f"{lobes if resolved else single}{UNTESTED}"
        return Verdict("untested", headline, (*coarse, *tiny, why, *puzzles))
    margin = evidence - least_evidence(settings.alpha)
    if values["supported"]:
        each = ("The test is of the voxel, not of each lobe.",) if peaks > 2 else ()
        headline = f"Crossing, {'well' if margin >= _WELL_ABOVE else 'just'} above noise"
        if peaks < 2:  # a flat fan passes the test too, and one peak is no crossing to the eye
            headline = "More than one straight fibre, but one peak"
        return Verdict("supported", headline, (*coarse, *puzzles, *each))
    if resolved:
        why = "One fibre or none would fit the signal. That does not rule a crossing out."
        headline = f"{lobes}, but noise could have made {'it' if peaks < 2 else 'them'}"
        return Verdict("doubtful", headline, (*coarse, why, *puzzles))
    if margin > 0:
        why = "The signal shows a fan, a bend or a crossing that this ODF does not separate."
        return Verdict("no crossing", "Not resolved, but more than one straight fibre", (why, *puzzles))
    return Verdict("no crossing", f"{single}, and no sign of a crossing", puzzles)


def _false_gap(length_ratio: float, dense_ratio: float | None) -> tuple[str, ...]:
    if dense_ratio is None or length_ratio - dense_ratio <= _FALSE_GAP:
        return ()
    there = f"the length ratio is {dense_ratio:.2f}" if dense_ratio else "it is not resolved"
    return (f"{TOO_COARSE}, and shows a false gap: on {DENSEST} points {there}.",)


def _puzzles(values: Mapping[str, float], resolved: bool, peaks: int, settings: AnalysisSettings) -> Iterator[str]:
    """A sentence for each two measures that seem to contradict each other."""
    threshold = settings.peam_threshold
    if resolved and peaks < 2:
        is_low = values["length_ratio_unbinned"] < settings.peak_threshold
        second = f"is under {settings.peak_threshold:.0%} of the first" if is_low else "is a shoulder of the first"
        yield f"Resolved with one peak: the second lobe {second}, so it counts as no peak."
    if not resolved and peaks > 1:
        yield f"Not resolved with {peaks} peaks: no ring of the ADMAT has a gap between them."
    number = values.get("fiber_class", math.nan)
    fiber_class = None if math.isnan(number) else FIBER_CLASSES[int(number)]
    if fiber_class == "parallel" and (resolved or peaks > 1):
        seen = f"its {peaks} peaks" if peaks > 1 else "its two lobes"
        figures = f"{values['peam']:.1f}, under the threshold of {threshold:.1f}"
        yield f"The fibre class, parallel, ignores {seen}: it says only that PEAM is {figures}."
    if fiber_class == "complex" and not resolved and peaks < 2:
        yield "Classed as complex despite one peak, since PEAM alone decides, and a flattened lobe raises it."
    if fiber_class == "free diffusion" and (resolved or peaks):
        yield "Diffusion here is nearly free, and scaling magnifies its ripples into lobes."
