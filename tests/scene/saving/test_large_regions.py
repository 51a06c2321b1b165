"""A scene opens however large its regions have made it."""

import numpy as np
import pytest

from odfviewer.core.errors import InputError
from odfviewer.io.files import text
from odfviewer.scene.model.regions import Region
from odfviewer.scene.saving import file
from tests.scene.scenes import save_stored_as, state_of


def test_only_a_scene_may_pass_the_limit_for_text(tmp_path, monkeypatch):
    values = np.random.default_rng(0).random((30, 30, 30), "f4")
    region = Region.of("Speckled", np.argwhere(values > 0.5))
    state = state_of(save_stored_as(tmp_path / "t1.nii", values)).replace(regions=(region,))
    file.save_scene(state, scene := tmp_path / "a.odfscene")
    for module in (text, file):
        monkeypatch.setattr(module, "MAX_TEXT_BYTES", scene.stat().st_size // 2)
    assert state_of(scene).regions == (region,)
    scene.write_text(" " * scene.stat().st_size)
    with pytest.raises(InputError, match="over the limit"):
        file.read_scene(scene)
