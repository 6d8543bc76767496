"""Two-body orbits."""
