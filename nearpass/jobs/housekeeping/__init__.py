"""Listing and deleting runs."""
