"""Whole-volume jobs that write results."""
