"""Claim-department cost standards from a work study (Spalla, 2001), and their uses."""
