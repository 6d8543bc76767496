"""The types of file that `export` writes. Each module here lists its own in `FILE_TYPES`."""
