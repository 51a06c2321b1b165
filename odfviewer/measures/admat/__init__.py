"""The papers' measures (Sun et al. 2016; Sun 2014): the angle-distance map, its three metrics, and PEAM.

Start with `envelope`, which measures many voxels. `matrix` builds one voxel's ADMAT in full, for the panels.
"""
