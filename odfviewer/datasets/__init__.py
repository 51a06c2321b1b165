"""Opening an input as a field, and recording what was assumed. Only this package converts basis and frame.

Start at `opening.open_dataset`, which returns a `dataset.Dataset`. `contents/` tells what a file holds; `dwi/` then
opens a scan, and `stored_odfs` anything else. `remarks` gathers the notes and doubts, with those of `orientation`.
"""
