"""Numbers over regions: their table, their statistics, and how methods compare in them. Start with `region_table`."""
