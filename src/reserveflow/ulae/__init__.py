"""Reserves for the cost of handling claims."""
