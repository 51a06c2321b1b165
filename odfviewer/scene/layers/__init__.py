"""The kinds of layer, each a subclass of `model.layer.Layer`. Start at `table.py`, which makes and reads them.

A new kind is a class that is listed in `table.py`, and a drawing that is listed in `render/slice/layers/table.py`.
"""
