"""The scene: what is open, its settings and the selection, as immutable values. It has no widgets.

Start at `model/state.py`. Each folder imports only those before it: `cache`, `model`, `layers`, `results`
(a state in, numbers out), `edits` (a state in, a state out) and `saving`.
"""
