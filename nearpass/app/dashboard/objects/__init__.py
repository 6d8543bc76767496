"""The tabs of the Object page."""
