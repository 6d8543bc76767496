"""A released import path of `nearpass.Survey`."""

from nearpass import Survey

__all__ = ["Survey"]
