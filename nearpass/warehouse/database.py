"""A released import path of `nearpass.Warehouse`."""

from nearpass import Warehouse

__all__ = ["Warehouse"]
