"""`reserves.xlsx`: live calculations, and the report's exhibits as sheets."""
