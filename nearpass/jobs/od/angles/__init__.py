"""The `od angles` job."""
