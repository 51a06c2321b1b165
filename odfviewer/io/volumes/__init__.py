"""Micro-CT and microscopy volumes, read a box at a time. Start at `opening.open_volume`."""
