"""What a gradient table allows: its shells, subsets of its directions, and estimates along missing ones."""
