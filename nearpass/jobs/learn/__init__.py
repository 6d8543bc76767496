"""The `learn` job."""
