"""The `moid` job."""
