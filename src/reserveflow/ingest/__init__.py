"""Extracts, as users have them, to typed parquet."""
