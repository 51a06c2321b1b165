"""A reader for each input format, each of which returns a `Source`. Start at `table`, which picks the reader."""
