"""What a window has open, and the opening, saving, undo and recovery of it.

Start at `workspace.py`, which is all that most widgets need. `session.py` adds the parts that read and write files.
`background.py` and `intervals.py` compute what the user has not asked for yet.
"""
