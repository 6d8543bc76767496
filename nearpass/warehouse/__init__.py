"""The DuckDB file: its connections, its tables, and the way of files in and out."""
