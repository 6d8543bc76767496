"""The kinds of file that `ingest` loads. Each module here lists its own in `FILE_KINDS`."""
