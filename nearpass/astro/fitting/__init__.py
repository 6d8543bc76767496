"""Optimisers that know nothing of orbits."""
