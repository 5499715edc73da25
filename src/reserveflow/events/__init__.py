"""Catastrophes and large losses: which claims they are, and their reserves."""
