"""The panels that show the shape of an ODF: its glyph, point cloud, ADM, ADMAT and PEAM, and their tuning."""
