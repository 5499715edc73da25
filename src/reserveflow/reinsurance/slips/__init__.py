"""Treaties that are valid on their face, but that the rest of the book shows to be mistyped."""
