"""Runs stages: the cache that keeps their outputs, and the runner that spreads them over the cores."""
