"""Experiments on PEAM, and on telling complex voxels from parallel ones (Sun 2014, chapter 6)."""
