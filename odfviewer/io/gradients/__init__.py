"""Gradient tables and responses: finding them, and reading them."""
