"""Flat slices: their layers, glyphs and marks."""
