"""A simulated claim department that knows its own future."""
