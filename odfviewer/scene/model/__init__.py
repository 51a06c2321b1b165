"""What a scene holds. Start at `state.py`, whose `State` joins the rest.

`document.py` has what is saved, `fields.py` the open fields, `layer.py` the base class of layers, and `geometry.py`
the slice.
"""
