"""Simulated signals and phantoms, with their ground truth."""
