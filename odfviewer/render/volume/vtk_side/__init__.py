"""What runs in the drawing process: shapes in, pixels or a mesh file out. `render.volume.process` starts it."""
