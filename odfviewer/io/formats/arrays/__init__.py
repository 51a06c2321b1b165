"""Readers of NumPy, MATLAB and HDF5 arrays, and of point clouds. Start at `roles`, which tells which array is what."""
