"""Numbers that describe ODFs. Arrays in, arrays out."""
