"""What a scan's measured signal says: how noisy it is, and whether a crossing is more than that noise.

Start with `sigma`, the one source of the noise level, and `evidence`, the test of a crossing.
"""
