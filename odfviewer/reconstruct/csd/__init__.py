"""Constrained spherical deconvolution, and the responses that it deconvolves.

Start with `single_tissue` or `multi_tissue`. Both come down to the least-squares problem of `penalty`.
"""
