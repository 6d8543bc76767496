"""Fitting parameters, and orbits in particular, to measurements."""
