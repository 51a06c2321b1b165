"""What the panels share: what they say under the pointer, and the colours of points."""
