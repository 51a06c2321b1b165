"""Where things are: direction frames, voxel grids, boxes, resampling and streamlines. Start with `frames`."""
