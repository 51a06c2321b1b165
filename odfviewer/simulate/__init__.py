"""Simulated scans and volumes, with their ground truth.

`signals` makes the signal of given fibres, `phantoms` lays fibres out as the samples, and `cylinders` makes volumes.
"""
