"""Jobs over many scans: finding them, running each, and the tables of their maps and profiles."""
