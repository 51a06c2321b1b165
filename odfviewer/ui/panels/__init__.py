"""The docks around the views: `forms` at the left, and pictures of the selected voxel at the right.

Start at `docks.py`, which makes them all. `painter.py` keeps the pictures up to date, and `picture.py` shows one.
"""
