"""ODFs from signals and images. Arrays in, arrays out."""
