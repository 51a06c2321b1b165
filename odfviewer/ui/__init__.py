"""The window. Widgets show the scene's state, and turn the user's actions into edits of it.

Start at `window.py`, which puts the parts together. `application.py` runs it for the command, and `guest.py` for a
script or a notebook. Each folder imports only those before it: jobs, widgets, session, commands, views, panels,
dialogs, bars, notices, menus.
"""
