"""Caches that cannot go stale, and that know nothing of what a scene holds.

`derived.py` keeps the results of functions by their arguments. `watching.py` keeps the parts of a picture until
something that they read of the state changes.
"""
