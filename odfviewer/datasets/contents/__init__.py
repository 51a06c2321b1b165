"""Telling what a file holds: `identify` says whether it is a field or a layer, and `content` what kind of field."""
