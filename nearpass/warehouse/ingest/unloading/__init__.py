"""Deleting runs and files, so that the database is as it would be had they never been."""
