"""Advice for a name that is not among the known ones."""

import difflib
from collections.abc import Collection


def suggestion(name: str, known: Collection[str]) -> str:
    """A sentence with the closest names, or with all if none is close."""
    close = difflib.get_close_matches(name, known, n=3)
    return f"Did you mean {' or '.join(close)}?" if close else f"There are {', '.join(known)}."
