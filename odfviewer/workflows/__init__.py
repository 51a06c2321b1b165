"""Jobs that go through a whole input, for the commands, the Python interface and the window alike.

Each result has a module: `maps`, `cohort`, `comparison`, `sh_image`, `tables`, `inspection` and `structure/`.
`plugins` enters a user's own methods and measures in the tables.
Start at `maps`, whose output folder and sidecar several others use.
"""
