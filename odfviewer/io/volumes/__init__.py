"""Micro-CT and microscopy volumes, read a box at a time."""
