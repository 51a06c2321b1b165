"""The panels about a voxel or a region, with a module for each. Those of an ODF's shape are in `odf`.

Start at `panels.py`, which lists their drawing functions. `picture.py` draws one for the window.
"""
