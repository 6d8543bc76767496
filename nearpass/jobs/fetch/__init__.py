"""The `fetch` job."""
