"""What every picture is made with: the canvas, colours, axes and ray-cast glyphs."""
