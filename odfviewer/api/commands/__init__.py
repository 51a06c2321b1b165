"""The Python functions that bear the names of the commands, such as `quality` and `profile`."""
