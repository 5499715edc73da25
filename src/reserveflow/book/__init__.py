"""A book: `book.toml` and the extracts it names."""
