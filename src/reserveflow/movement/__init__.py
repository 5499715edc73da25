"""Why the reserve moved since the prior run."""
