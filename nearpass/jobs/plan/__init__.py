"""The `plan` job."""
