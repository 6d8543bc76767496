"""Limits on what a file may hold, far above real use. They turn a runaway file into a quick refusal."""

UNPACKED_BYTES = 2**30
"""Of one file, or of all the members of an archive together: about 7 million TLEs."""
LINES = 50_000_000
LINE_CHARACTERS = 100_000
"""JSON and XML, which often come as one line, are exempt."""
ARCHIVE_DEPTH = 4
ARCHIVE_MEMBERS = 100_000
NESTING_DEPTH = 64
"""Of JSON and XML."""
