"""The orbit of an imaging satellite, from the ground points in its own pictures."""
