"""The views in the middle of the window: the three planes and the 3D view.

Start at `area.py`, which arranges them. A `*_widget.py` shows pictures that `render` draws on a worker, and the
`*_input.py` beside it turns the mouse and the keys into edits of the scene.
"""
