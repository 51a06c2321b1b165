"""The panels about a voxel or a region."""
