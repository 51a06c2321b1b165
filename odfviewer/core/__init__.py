"""What every other package builds on: spheres, SH, gradient tables, settings and errors. It knows no files and no Qt.

Start with `field.OdfField`, a grid of ODFs. `space` has frames and grids, and `kernels` the tools for vector code.
"""
