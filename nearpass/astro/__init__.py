"""Numerics on arrays, in km, km/s, seconds and radians. No SQL and no users' files."""
