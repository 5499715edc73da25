"""Past valuations scored against what came later."""
