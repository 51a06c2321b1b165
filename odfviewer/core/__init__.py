"""Spheres, bases, frames, gradient tables, settings and the ODF field. No files, no Qt."""
