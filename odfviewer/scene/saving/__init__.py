"""Turning a scene into plain values and back: scene files, command lines, and the options of a call.

Start at `description`: `describe_state` makes a `Description`, and `build_state` opens one. `file` and `migrations`
store it, `options` makes one from flags or keywords, and `command_line` writes the command that redraws a figure.
"""
