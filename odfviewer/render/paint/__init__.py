"""What every picture is made with: colours, fonts, axes and ray-cast glyphs.

Start at `canvas.py`. `glyphs.py` chooses among the compiled loops that draw glyphs.
"""
