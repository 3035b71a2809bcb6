"""Files and data frames, loaded as DuckDB tables."""
