"""Tools that every reader and writer shares, and that know no format.

`text` and `binary` read, `atomic` writes a file whole or not at all, `errors` puts a file's name into a message, and
`watching` notices that an open file has changed. `guard` says which files no writer may replace.
"""
