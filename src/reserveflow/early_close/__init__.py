"""A close on extracts that end before the valuation date: what is expected in the gap between the two."""
