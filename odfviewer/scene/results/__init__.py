"""Functions from a `State` to the numbers and words that pictures and tables show. They change nothing.

Start at `maps.py` for the map behind the glyphs, and at `readout.py` for the selected voxel.
"""
