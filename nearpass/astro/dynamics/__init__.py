"""Numerical orbits: the forces on a satellite, and their integration."""
