"""Flat slices: their layers, glyphs and marks.

Start at `picture.py`, whose `make_picture` draws a slice for the window. `view.py` places the fields and their keys.
"""
