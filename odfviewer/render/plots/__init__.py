"""The panels about a voxel or a region, with a module for each.

Start at `panels.py`, which lists their drawing functions. `picture.py` draws one for the window.
"""
