import sys

import numpy as np
import pytest

from odfviewer.core.sphere import unit
from odfviewer.reconstruct.csd import penalty, penalty_kernel
from odfviewer.reconstruct.csd.single_tissue import constraint_directions
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.simulate.phantoms import demo_phantom


@pytest.fixture
def choose_again():
    penalty._solver.cache_clear()
    yield penalty._solver.cache_clear
    penalty._solver.cache_clear()


def without_llvmlite(monkeypatch):
    monkeypatch.setitem(sys.modules, "llvmlite", None)
    for name in ("core.kernels.simd", "reconstruct.csd.penalty_kernel"):
        monkeypatch.delitem(sys.modules, f"odfviewer.{name}")


def with_a_changed_call(monkeypatch):
    monkeypatch.setattr(penalty_kernel, "_iterate", lambda: None)


def with_wrong_results(monkeypatch):
    monkeypatch.setattr(penalty_kernel, "_iterate", lambda *arrays: arrays[-1].fill(1))


@pytest.mark.parametrize("damage", [without_llvmlite, with_a_changed_call, with_wrong_results])
@pytest.mark.parametrize("method", ["csd", "msmt"])
def test_the_same_fods_come_without_the_compiled_solver(monkeypatch, choose_again, damage, method):
    phantom = demo_phantom()
    signals = phantom.signals[phantom.mask][::40]
    fit = prepare(phantom.gradients, ReconstructionSettings(method=method), lambda: signals).fit
    compiled = fit(signals[:20])
    assert penalty._solver() is penalty_kernel.solve_in_lanes and compiled.any()
    damage(monkeypatch)
    choose_again()
    with pytest.warns(RuntimeWarning, match="more slowly"):
        np.testing.assert_allclose(fit(signals[:20]), compiled, atol=1e-5)


def test_the_constraint_has_the_directions_of_dipy():
    from dipy.data import small_sphere

    np.testing.assert_allclose(unit(constraint_directions(8)), small_sphere.vertices, atol=2e-7)
