"""Mamdani scores of imaging conditions."""
