"""The `warn` job."""
