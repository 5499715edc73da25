"""The reserve that a segment gets when the book names no estimates. Start at `fit.py`."""
