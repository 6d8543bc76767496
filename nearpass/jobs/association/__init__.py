"""The `associate` job."""
