"""The measures by name, for one voxel or for many.

`table` lists them, `batch.Batch` computes them for many voxels, and `voxel.analyse_voxel` gives all about one.
"""
