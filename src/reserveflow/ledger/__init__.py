"""Claim-sized data summed in DuckDB, so that only aggregates enter pandas."""
