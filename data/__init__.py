"""Example books, and the template behind `init`."""
