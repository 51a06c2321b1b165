"""Readers of what is shown beside the ODFs: `streamlines`, `sticks` (peaks and fixels) and `lookup_table` (atlases)."""
