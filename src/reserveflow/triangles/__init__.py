"""Development triangles."""
