"""The forms at the left of the window: the fields, layers, settings and simulator."""
