"""The order of the stages, and how they are run and served. No arithmetic."""
