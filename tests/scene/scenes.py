"""Fields with known content, and states made from command lines."""

import nibabel as nib
import numpy as np
from nibabel.orientations import axcodes2ornt, inv_ornt_aff

from odfviewer.cli.main import make_parser
from odfviewer.cli.scene_flags import read_description
from odfviewer.scene.edits.layer_edits import add_layers
from odfviewer.scene.layers.tracks import TrackLayer
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.saving.description import build_state
from tests.io.scans import DIRECTIONS, dipy_matrix, lobe


def state_of(*words):
    return build_state(read_description(make_parser("render").parse_intermixed_args([*map(str, words), "-o", "x.png"])))


def front(state):
    """The slice in front."""
    return state.geometry_of(state.plane)


def with_fresh_caches(state):
    """The same scene with nothing computed yet. Only the ODFs themselves are shared."""
    fields = tuple(OpenField(one.spec, one.dataset, one.field, one.to_scene) for one in state.fields)
    return state.replace(fields=fields)


def sh_of(*axes):
    """Equal lobes along world `axes`, in MRtrix3's basis by DIPY's matrix."""
    amplitudes = sum(lobe(DIRECTIONS, np.divide(axis, np.linalg.norm(axis))) for axis in axes)
    return np.linalg.lstsq(dipy_matrix(DIRECTIONS, 8, "mrtrix3").T, amplitudes, rcond=None)[0].astype(np.float32)


def save_stored_as(path, coefficients, codes="RAS", affine=None):
    """Save a field on RAS axes in another storage order. In the world it stays the same."""
    order = nib.orientations.ornt_transform(axcodes2ornt("RAS"), axcodes2ornt(codes))
    affine = (np.diag([2.0, 2, 2, 1]) if affine is None else affine) @ inv_ornt_aff(order, coefficients.shape)
    nib.save(nib.Nifti1Image(nib.apply_orientation(coefficients, order), affine), path)
    return path


def with_bundle(state):
    """`state` with a profile along the tracks that follow the selected voxel's first lobe."""
    return add_layers(state, [TrackLayer("track:voxel").with_settings(profile=True, lobe=1)])
