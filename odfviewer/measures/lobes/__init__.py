"""The lobes of ODFs: finding their `peaks`, and how well those continue into the neighbouring voxels."""
