"""Two-body orbits, their elements, and initial orbit determination."""
