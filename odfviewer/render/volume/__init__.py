"""All that is 3D. pyvista and VTK are imported only by `vtk_side`, which runs in a child process."""
