"""Local minima of the distance between two orbits, their neighbourhoods and their drift."""
