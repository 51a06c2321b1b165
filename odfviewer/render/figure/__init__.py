"""Figures: pages of a physical size, and the files made of them.

Start at `export.py`. `layouts.py` chooses a figure's parts, and `captions.py` writes the words under it.
"""
