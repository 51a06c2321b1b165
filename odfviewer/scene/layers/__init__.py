"""What is shown besides the glyphs: a module for each kind of layer, and their table."""
