"""Readers of stations and of optical observations, a module for each format."""
