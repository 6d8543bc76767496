"""The `ingest` job."""
