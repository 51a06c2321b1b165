"""The report of a scan's quality, as `odfviewer quality` and `odfviewer.quality` give it."""

from __future__ import annotations

from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.dwi.quality import quality_of
from odfviewer.datasets.opening import describe
from odfviewer.io.volume_lists import format_volumes

REPORT_VERSION = 1


def quality_report(dataset: Dataset, progress: Progress = no_progress) -> dict[str, Any]:
    """The quality of the dataset's DWI, ready for JSON. docs/quality.md lists the keys."""
    if (quality := quality_of(dataset, progress)) is None:
        fix = phrase("Give the diffusion scan itself, or attach it with {--dwi}.")
        raise InputError("It holds no diffusion signal to check.", fix, dataset.input)
    return {
        "version": REPORT_VERSION,
        "shells": [shell._asdict() for shell in quality.shells],
        "b0_count": quality.b0_count,
        "sigma": quality.sigma,
        "snr": quality.snr,
        "denoised": bool(quality.denoised),
        "neighbor_correlation": quality.neighbor_correlation,
        "bad_volumes": list(quality.bad_volumes),
        "reasons": list(quality.bad_volumes.values()),
        "slice_axis": quality.slice_axis,
        "bad_slices": [list(pair) for pair in quality.bad_slices],
        "partial_slices": list(quality.partial_slices),
        "excluded_volumes": list(quality.excluded),
        "settings": describe(dataset),
    }


def report_text(report: dict[str, Any]) -> str:
    """The report as a table for people."""

    def number(key: str, form: str) -> str:
        return "unknown" if report[key] is None else format(report[key], form)

    is_bound = report["settings"]["noise_level"]["source"] == "bound"
    rows = [("b0 volumes", str(report["b0_count"]))]
    for shell in report["shells"]:
        spread = f"spread {shell['spread']:.2f}, largest gap {shell['largest_gap']:.0f}°"
        rows.append((f"b = {shell['b']:.0f}", f"{shell['count']} direction{'s' * (shell['count'] > 1)}, {spread}"))
    rows += [
        ("Noise σ", number("sigma", ".3g") + " at most" * is_bound),
        ("SNR of the b0", number("snr", ".1f") + " at least" * is_bound),
        ("Denoised", "yes" if report["denoised"] else "no"),
        ("Neighbouring-DWI correlation", number("neighbor_correlation", ".3f")),
        ("Bad volumes", format_volumes(report["bad_volumes"]) or "none"),
    ]
    for volume, reason in zip(report["bad_volumes"], report["reasons"], strict=True):
        rows.append((f"  {volume}", reason + " (left out)" * (volume in report["excluded_volumes"])))
    return "\n".join(f"{name:<30}{value}" for name, value in rows)
