"""The `od flyby` and `od flyby-study` jobs."""
