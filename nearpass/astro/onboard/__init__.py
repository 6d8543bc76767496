"""Collision warning from the track of a spacecraft's own sensor."""
