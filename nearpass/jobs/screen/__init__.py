"""The `screen` job."""
