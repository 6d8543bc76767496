"""Presentation: the command line and the dashboard."""
