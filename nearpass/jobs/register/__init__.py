"""The `register` job."""
