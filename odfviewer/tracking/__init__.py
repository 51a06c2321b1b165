"""Streamlines that follow the lobes of a field's ODFs from a few voxels."""
