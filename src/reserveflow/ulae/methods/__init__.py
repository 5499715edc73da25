"""One ULAE method a file; each registers itself by name."""
