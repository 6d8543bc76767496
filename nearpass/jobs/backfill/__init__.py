"""The `backfill` job."""
