"""Bytes to arrays and back, with no science."""
