"""Reading and writing files. What the numbers mean is decided in `datasets`.

Start at `formats.table.read_source`, which reads any input into a `source.Source`. `gradients/` reads a scan's tables,
`layers/` what is shown beside ODFs, and `volumes/` micro-CT and microscopy. `files/` has the tools that all share.
"""
