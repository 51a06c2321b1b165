"""Pictures of a scene. One drawing path serves the screen and every export, and it has no widgets.

Each folder imports only those before it: `paint`, `slice`, `volume` (3D), `plots` (the panels) and `figure`.
"""
