"""What the panels share: their frame and probe, and the colours of points."""
