"""Satellite-to-satellite imaging: windows, passes, opportunities and the schedule."""
