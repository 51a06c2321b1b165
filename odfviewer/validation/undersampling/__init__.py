"""Experiments on recovering the signal from fewer directions (Sun 2014, chapters 4 and 5)."""
