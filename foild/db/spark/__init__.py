"""The Spark back end. Its dialect is in `dialects/`, since exporting must work without PySpark."""
