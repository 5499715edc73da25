"""General checks on the results, which hold whatever stage, feature or slip produced them."""
