"""How each kind of layer is drawn in a flat slice. Start at `table.py`.

The kinds' modules are named as in `scene/layers`. `picture.py` and `lines.py` hold the pictures that they return.
"""
