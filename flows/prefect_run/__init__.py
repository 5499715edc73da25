"""A run through Prefect: its server, its tasks, its artifacts, and a Dask cluster."""
