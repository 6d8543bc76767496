"""Simulators of what sensors would see, and the demo."""
