"""The reconstruction methods. To add one, give it a row here and a function of the same name in `builders.py`."""

from __future__ import annotations

from dataclasses import dataclass

_OF_EVERY_METHOD = ("method", "shell", "lmax", "subset")


@dataclass(frozen=True)
class Method:
    label: str  # in menus and titles
    name: str  # as it follows "reconstructed by" in a paper
    paper: str
    own_settings: tuple[str, ...] = ()
    one_shell: bool = True  # otherwise it uses them all, unless one is chosen
    needs_b0: bool = False
    b_values: int = 1  # the fewest that it needs, a b0 counting as one
    order_from_directions: bool = True  # whether few directions lower its SH order
    why_automatic: str = ""  # the note for a scan on which it takes CSD's place as the default

    @property
    def settings(self) -> tuple[str, ...]:
        """The names of all the reconstruction settings that apply to it."""
        return (*_OF_EVERY_METHOD, *self.own_settings)


METHODS = {
    "aqbi": Method("AQBI", "analytical q-ball imaging", "Descoteaux et al. 2007", ("regularization", "recovery")),
    "csa": Method(
        "CSA", "constant-solid-angle q-ball imaging", "Aganj et al. 2010", ("regularization",), needs_b0=True
    ),
    "csd": Method(
        "CSD",
        "constrained spherical deconvolution",
        "Tournier et al. 2007",
        ("regularization", "response"),
    ),
    "dti": Method(
        "DTI",
        "diffusion tensor imaging",
        "Basser et al. 1994",
        one_shell=False,
        b_values=2,
        order_from_directions=False,
        why_automatic="DTI is used, because there are too few directions on a shell to show crossings.",
    ),
    "gqi": Method(
        "GQI",
        "generalised q-sampling imaging",
        "Yeh et al. 2010",
        one_shell=False,
        order_from_directions=False,
        why_automatic="GQI is used, because the samples are spread through q-space and not on a shell.",
    ),
    "sfm": Method(
        "SFM",
        "the sparse fascicle model",
        "Rokem et al. 2015",
        ("response",),
        needs_b0=True,
        order_from_directions=False,
    ),
}
