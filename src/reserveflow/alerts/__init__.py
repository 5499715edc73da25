"""Alerts to the people that a book names."""
