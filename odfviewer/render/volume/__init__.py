"""The 3D view and the point cloud's solids, as plain shapes that a child process draws with VTK.

Start at `content.py`, which makes the shapes, and `view.py`, which draws them. Only `vtk_side` imports VTK.
"""
