"""The menus: a module for each, whose `fill` adds its actions.

Start at `bar.py`. `window_commands.py` holds what the actions can reach.
"""
