"""Which tissues multi-tissue CSD fits to a scan, with which responses, and their fractions."""

from __future__ import annotations

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.messages import mention, phrase
from odfviewer.core.sh import coefficient_count
from odfviewer.reconstruct.acquisition.shells import thin_shells
from odfviewer.reconstruct.csd.multi_tissue import TissueDeconvolution
from odfviewer.reconstruct.csd.tissue_responses import estimate_responses
from odfviewer.reconstruct.plan import ReconstructionPlan
from odfviewer.reconstruct.qball import Fit

TISSUES = {"wm": "white matter", "gm": "grey matter", "csf": "free water"}  # in the order of a field's fractions
RESPONSE_SETTINGS = {"wm": "response", "gm": "response_gm", "csf": "response_csf"}
_TWO_TISSUES = "Two b-values tell only two tissues apart: white matter and free water."
_FASTEST_GREY = 1e-3  # mm²/s; what is faster may be a phantom's water, slowed by the noise floor
_ABSENT = 1e-3  # the solver only approaches 0, and an FOD under this share of the voxel has no shape of its own


def tissue_fit(plan: ReconstructionPlan) -> Fit:
    """A function from signals (M, V) to (M, C + 3): the FOD, then the fractions, NaN for a tissue not fitted."""
    table, volumes = plan.table, plan.volumes
    if len(thin_shells(table)) < len(table.shells):
        raise InputError(
            "Multi-tissue CSD needs shells, and the b-values form none.", phrase("Use {--method gqi} or dti.")
        )
    has_b0 = bool(table.is_b0.any())
    rows = np.zeros(len(table), np.intp)
    for number, shell in enumerate(table.shells, has_b0):
        rows[shell.volumes] = number
    b_values = [0.0] * has_b0 + [shell.b for shell in ([plan.shell] if plan.shell else plan.gradients.shells)]
    tissues = _choose_tissues(plan, len(b_values))
    _find_responses(plan, tissues, b_values, rows)
    tissues = list(plan.responses)
    plan.limit_order(plan.responses["wm"])
    isotropic = [plan.responses[tissue][:, 0] for tissue in tissues[1:]]
    deconvolve = TissueDeconvolution(table.directions, rows, plan.responses["wm"], isotropic, plan.order)
    count, columns = coefficient_count(plan.order), [list(TISSUES).index(tissue) for tissue in tissues]

    def fit(signals: np.ndarray) -> np.ndarray:
        fitted = deconvolve(signals[:, volumes])
        amounts = np.column_stack([fitted[:, 0], fitted[:, count:]])
        amounts[amounts < _ABSENT * amounts.sum(axis=1, keepdims=True)] = 0
        fractions = np.full((len(signals), len(TISSUES)), np.nan, np.float32)
        fractions[:, columns] = amounts / amounts.sum(axis=1, keepdims=True)
        return np.hstack([np.where(amounts[:, :1] > 0, fitted[:, :count], 0), fractions])

    return fit


def _choose_tissues(plan: ReconstructionPlan, b_value_count: int) -> list[str]:
    """The tissues to fit: those with a response, if white matter and another have one; else one for each b-value."""
    given = [tissue for tissue in TISSUES if tissue in plan.given]
    tissues = given if len(given) > 1 and "wm" in given else list(TISSUES)
    if len(tissues) > b_value_count:
        ignored = phrase(" {--response-gm} is ignored.") if "gm" in given else ""
        plan.notes.append(_TWO_TISSUES + ignored)
        return ["wm", "csf"]
    if len(tissues) < min(len(TISSUES), b_value_count):
        plan.notes.append(f"Only white matter and {TISSUES[tissues[1]]} are fitted, since their responses are given.")
    return tissues


def _find_responses(plan: ReconstructionPlan, tissues: list[str], b_values: list[float], rows: np.ndarray) -> None:
    found = {}
    for tissue in set(tissues) & set(plan.given):
        given = plan.given[tissue]
        found[tissue] = (given.fiber_rows if tissue == "wm" else given.isotropic_rows)(plan.gradients, b_values)
    if missing := [tissue for tissue in tissues if tissue not in found]:
        estimate = estimate_responses(plan.sample()[:, plan.volumes], plan.table, rows, plan.order)
        found = estimate.responses | found
        first, last = estimate.responses["gm"][[0, -1], 0]
        has_grey = estimate.counts["gm"] and last > first * np.exp(-_FASTEST_GREY * np.ptp(b_values))
        if _TWO_TISSUES in plan.notes and "csf" in missing and has_grey and not estimate.counts["csf"]:
            plan.notes.remove(_TWO_TISSUES)
            plan.doubts.append("No voxel looks like free water, so only white and grey matter are fitted.")
            tissues, missing = ["wm", "gm"], [tissue.replace("csf", "gm") for tissue in missing]
        if counts := [
            f"{count} voxel{'s' * (count > 1)} of {TISSUES[tissue]}"
            for tissue in missing
            if (count := estimate.counts[tissue])
        ]:
            plan.notes.append(f"{'Responses are' if counts[1:] else 'A response is'} estimated from {_and(counts)}.")
        plan.doubts += [
            f"No voxel looks like {TISSUES[tissue]}, so its response is a model of the living brain's, and the tissue "
            "fractions are rough. Use a mask of the whole brain, or give " + mention(f"response_{tissue}") + "."
            for tissue in missing
            if not estimate.counts[tissue]
        ]
    plan.responses = {tissue: found[tissue] for tissue in tissues}
    if "gm" in tissues and "csf" in tissues:
        grey, water = (found[tissue][1:, 0].sum() / found[tissue][0, 0] for tissue in ("gm", "csf"))
        if water >= grey:
            plan.doubts.append(
                "The response of free water falls no faster with b than that of grey matter. "
                + phrase("Check that {--response-gm} and {--response-csf} are not swapped.")
            )


def _and(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
