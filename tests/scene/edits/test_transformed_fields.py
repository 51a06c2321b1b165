"""A field with a transform becomes the first, and stops being so: everything keeps its place in the anatomy."""

import numpy as np
from nibabel.affines import from_matvec

from odfviewer.core.parallel import no_progress
from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.model.fields import FieldSpec, open_fields
from odfviewer.scene.model.state import State
from tests.render.patches import save_fibres


def test_removing_the_first_field_and_putting_it_back(tmp_path):
    np.savetxt(tmp_path / "shift.txt", from_matvec(np.eye(3), (6, -4, 2)))
    first = FieldSpec(str(save_fibres(tmp_path / "a.nii", shape=(9, 9, 9), affine=from_matvec(2 * np.eye(3)))))
    second = save_fibres(tmp_path / "b.nii", shape=(9, 9, 9), affine=from_matvec(2 * np.eye(3), (-6, 4, -2)))
    second = FieldSpec(str(second)).with_options({"transform": str(tmp_path / "shift.txt")})
    both = navigation.select(document_edits.start(State(), open_fields([first, second])), (4, 4, 2))
    assert np.array_equal(both.fields[1].field.affine, both.grid.affine)
    alone = document_edits.set_fields(both, open_fields([second], no_progress, both.fields))
    assert np.array_equal(alone.fields[0].to_scene, np.eye(4)) and alone.selection == (4, 4, 2)
    assert document_edits.set_fields(alone, both.fields).selection == (4, 4, 2)
