"""Tools for compiled code that works on many numbers at once.

`simd` traces plain Python into vector code for numba, and `fallback` does without that code where it fails.
"""
