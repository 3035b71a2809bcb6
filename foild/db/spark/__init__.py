"""Spark: its back end, and its dialect, which exporting needs without PySpark."""
