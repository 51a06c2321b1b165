"""The command line.

Start at `main`, which picks a module of `commands/` and prints its errors. `flags` makes flags from a table of
settings, and `scene_flags` has those that the window and `render` share. Nothing here imports `api`.
"""
