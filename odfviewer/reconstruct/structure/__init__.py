"""ODFs from a volume, by its structure tensor."""
