"""Gradient tables and response files. Start at `finding`, which finds a scan's table; `tables` parses it."""
