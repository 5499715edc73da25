"""One task a stage: parquet folders in, a parquet folder out."""
