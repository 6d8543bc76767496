"""The `od images` job."""
