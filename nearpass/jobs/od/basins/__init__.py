"""The `od basins` job."""
