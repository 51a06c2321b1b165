"""General widgets and standard dialogs, which neither open files nor start jobs.

Start at `editors.py`, which makes a control from the declaration of a setting.
"""
