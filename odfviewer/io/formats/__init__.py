"""A reader for each input format, and their table."""
