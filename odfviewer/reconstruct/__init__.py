"""ODFs from signals and images, and simulated signals. Arrays in, arrays out."""
