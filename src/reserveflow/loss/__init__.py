"""Loss reserves."""
