"""What odfviewer and each peer are asked to show. The peers import it from their own environments."""

JUMPS = (3, -3, 6, -6, 9, -9)  # from the middle slice; none is next to one before it
ZOOMS = (1, 2, 4, 8, 16, 32)
