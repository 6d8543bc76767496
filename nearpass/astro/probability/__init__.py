"""Probability of collision."""
