"""Functions from a `State` to the next one. Start at `scene.py`, whose `Scene` applies them and keeps the history.

`navigation.py` changes the views. `document_edits.py`, `layer_edits.py` and `region_edits.py` can be undone.
"""
