"""The gate: no reserve is set on bad data."""
