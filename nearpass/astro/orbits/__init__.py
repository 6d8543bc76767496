"""Two-body orbits, their elements and first estimates, and tables of states."""
